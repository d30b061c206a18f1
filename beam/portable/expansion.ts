import '../sdk.js';
import {
  ExpansionRequest,
  ExpansionService,
  type ExpansionResponse,
} from 'apache-beam/proto/beam_expansion_api';
import type { PTransform } from 'apache-beam/proto/beam_runner_api';
import { ExternalConfigurationPayload } from 'apache-beam/proto/external_transforms';
import { AtomicType, Schema, type FieldType } from 'apache-beam/proto/schema';
import { ChatbeamError, describeError } from '../../model/errors.js';
import { protobuf } from '../coders.js';
import { Connection } from '../worker/rpc.js';

type Setting = string | boolean | string[] | Record<string, string>;

/** One of Beam's Java connectors, and how to set it up. */
export interface JavaTransform {
  title: string;
  urn: string;
  configuration: Record<string, Setting>;
}

/** Has the Java expansion service at `address` build a transform that is to fill `placeholder`. */
export async function expandInJava(
  address: string,
  placeholder: PTransform,
  { title, urn, configuration }: JavaTransform,
): Promise<ExpansionResponse> {
  const request = ExpansionRequest.create({
    components: {},
    transform: { uniqueName: placeholder.uniqueName, spec: { urn, payload: payloadOf(configuration) } },
    namespace: `${placeholder.outputs.main}_`,
  });
  const connection = new Connection(ExpansionService, address);
  try {
    const response = await connection.unary<ExpansionResponse>('Expand', request);
    if (response.error) throw new Error(response.error.split('\n\tat ', 1)[0]);
    return response;
  } catch (cause) {
    throw new ChatbeamError(`Beam's ${title} could not be set up: ${describeError(cause)}`, { cause });
  } finally {
    connection.close();
  }
}

/** One row and its schema. The SDK's row coder has no maps, so the row is written here. */
function payloadOf(configuration: Record<string, Setting>): Uint8Array {
  const type = (typeInfo: FieldType['typeInfo']): FieldType => ({ nullable: false, typeInfo });
  const string = type({ oneofKind: 'atomicType', atomicType: AtomicType.STRING });
  const row = new protobuf.Writer().uint32(Object.keys(configuration).length).bytes(new Uint8Array());
  const list = (length: number, texts: string[]): void => {
    // A length is big-endian, and this writer's `fixed32` is not.
    row.fixed32(Buffer.from(Uint32Array.of(length).buffer).readUInt32BE());
    for (const text of texts) row.string(text);
  };
  /** Adds a value to the row, and returns its type. */
  const write = (value: Setting): FieldType => {
    if (typeof value === 'string') {
      row.string(value);
      return string;
    }
    if (typeof value === 'boolean') {
      row.bool(value);
      return type({ oneofKind: 'atomicType', atomicType: AtomicType.BOOLEAN });
    }
    if (Array.isArray(value)) {
      list(value.length, value);
      return type({ oneofKind: 'arrayType', arrayType: { elementType: string } });
    }
    list(Object.keys(value).length, Object.entries(value).flat());
    return type({ oneofKind: 'mapType', mapType: { keyType: string, valueType: string } });
  };
  const fields = Object.entries(configuration).map(([name, value]) => ({ name, type: write(value) }));
  return ExternalConfigurationPayload.toBinary({ schema: Schema.create({ fields }), payload: row.finish() });
}
