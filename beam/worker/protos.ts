import type { BeamFnControl } from 'apache-beam/proto/beam_fn_api';

type MessageType = (typeof BeamFnControl)['methods'][number]['I'];
type Field = MessageType['fields'][number];

const mirrors = new Map<MessageType, MessageType>();

/**
 * Reads one of Beam's messages. The SDK's generated readers throw a ReferenceError at a list of numbers,
 * and at any field that is newer than the SDK, so this reads by the same types' descriptions instead.
 */
export function readProto<Message extends object>(
  type: { fromBinary(bytes: Uint8Array): Message },
  bytes: Uint8Array,
): Message {
  return mirrorOf(type as MessageType).fromBinary(bytes) as Message;
}

/** An instance of the generated type's base class, which reads by reflection. */
function mirrorOf(type: MessageType): MessageType {
  let mirror = mirrors.get(type);
  if (!mirror) {
    const Base = Object.getPrototypeOf(type.constructor) as new (
      name: string,
      fields: Field[],
    ) => MessageType;
    mirrors.set(type, (mirror = new Base(type.typeName, type.fields.map(mirrorField))));
  }
  return mirror;
}

function mirrorField(field: Field): Field {
  if (field.kind === 'message') return { ...field, T: () => mirrorOf(field.T()) };
  if (field.kind !== 'map' || field.V.kind !== 'message') return { ...field };
  const { T } = field.V;
  return { ...field, V: { kind: 'message', T: () => mirrorOf(T()) } };
}
