import '../sdk.js';
import { Context } from 'apache-beam/coders/coders';
import type { StateKey } from 'apache-beam/proto/beam_fn_api';
import type { StateProvider } from 'apache-beam/worker/state';
import { protobuf, ValueCoder } from '../coders.js';

/** The id of the slot that takes a transform's side input. */
export function sideSlotId(transformId: string, sideInputId: string): string {
  return `${transformId} ${sideInputId}`;
}

/** Answers the SDK's requests for side inputs. `valuesOf` is asked once for each slot, at its first use. */
export function sideInputProvider(valuesOf: (slotId: string) => readonly unknown[]): StateProvider {
  const views = new Map<string, unknown>();
  const view = (id: string, decode: (data: Uint8Array) => unknown): unknown => {
    const [writer, coder] = [new protobuf.Writer(), new ValueCoder()];
    for (const value of valuesOf(id)) coder.encode(value, writer, Context.needsDelimiters);
    const decoded = decode(writer.finish());
    // The SDK's iterable is a generator, which only the first element could read.
    return Object.prototype.toString.call(decoded) === '[object Generator]' ? [...(decoded as [])] : decoded;
  };
  return {
    getState<View>({ type }: StateKey, decode: (data: Uint8Array) => View) {
      if (type.oneofKind !== 'iterableSideInput') throw new Error('The direct runner has no state channel.');
      const id = sideSlotId(type.iterableSideInput.transformId, type.iterableSideInput.sideInputId);
      if (!views.has(id)) views.set(id, view(id, decode));
      return { type: 'value', value: views.get(id) as View };
    },
  };
}
