import '../sdk.js';
import { Context } from 'apache-beam/coders/coders';
import type { StateKey } from 'apache-beam/proto/beam_fn_api';
import type { Components, StateSpec } from 'apache-beam/proto/beam_runner_api';
import { encode, protobuf, ValueCoder } from '../coders.js';
import type { OperatorSite } from '../primitive.js';
import { bagsAt, stateSpecs } from './keyed-state.js';

/** What the URNs of the operators that have these bags, and timers, start with. */
export const TIMED_URNS = 'chatbeam:timed:';

const NAMES = ['head', 'arrived', 'open'] as const;
const CODER = new ValueCoder();

export function bagSpecs(components: Components): Record<string, StateSpec> {
  const [spec] = Object.values(stateSpecs(components));
  return Object.fromEntries(NAMES.map((name) => [name, spec]));
}

interface Bag<Item> {
  read(): Promise<Item[]>;
  append(items: Item[]): Promise<void>;
  replace(items: Item[]): Promise<void>;
}

/** A list of plain data that the runner keeps for a key in the global window. It serves the current bundle. */
export function bag<Item>(site: OperatorSite, userStateId: (typeof NAMES)[number], key: unknown): Bag<Item> {
  const bagUserState = {
    transformId: site.id,
    userStateId,
    key: encode(key, CODER),
    window: new Uint8Array(),
  };
  const stateKey: StateKey = { type: { oneofKind: 'bagUserState', bagUserState } };
  const [bags, bundleId] = [bagsAt(site), site.context.getBundleId()];
  const bytes = (items: Item[]): Buffer => Buffer.concat(items.map((item) => encode(item, CODER)));
  return {
    append: (items) => bags.append(bundleId, stateKey, bytes(items)),
    replace: (items) => bags.replace(bundleId, stateKey, bytes(items)),
    async read(): Promise<Item[]> {
      const [reader, items] = [new protobuf.Reader(await bags.read(bundleId, stateKey)), [] as Item[]];
      while (reader.pos < reader.len) items.push(CODER.decode(reader, Context.needsDelimiters) as Item);
      return items;
    },
  };
}
