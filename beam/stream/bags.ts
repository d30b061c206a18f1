import '../sdk.js';
import { Context } from 'apache-beam/coders/coders';
import type { StateKey } from 'apache-beam/proto/beam_fn_api';
import type { Components, StateSpec } from 'apache-beam/proto/beam_runner_api';
import { encode, protobuf, ValueCoder } from '../coders.js';
import type { OperatorSite } from '../primitive.js';
import { bagsAt, stateSpecs } from './keyed-state.js';

/** What the URNs of the operators that have bags and timers start with. */
export const TIMED_URNS = 'chatbeam:timed:';
export const SEEN_KEYS_URN = 'chatbeam:seen_keys:v1';

/** The names of an operator's bags, by how its URN starts. */
const NAMES = {
  [TIMED_URNS]: ['head', 'arrived', 'open'],
  [SEEN_KEYS_URN]: ['head', 'even', 'odd'],
} as const;
type BagName = (typeof NAMES)[keyof typeof NAMES][number];

const CODER = new ValueCoder();

/** Declares the bags of the operator with this URN to a runner, if it has any. */
export function bagSpecs(components: Components, urn: string): Record<string, StateSpec> | undefined {
  const [, names] = Object.entries(NAMES).find(([start]) => urn.startsWith(start)) ?? [];
  if (!names) return undefined;
  const [spec] = Object.values(stateSpecs(components));
  return Object.fromEntries(names.map((name) => [name, spec]));
}

export interface Bag<Item> {
  read(): Promise<Item[]>;
  append(items: Item[]): Promise<void>;
  replace(items: Item[]): Promise<void>;
}

/** A list of plain data that the runner keeps for a key in the global window. It serves the current bundle. */
export function bag<Item>(site: OperatorSite, userStateId: BagName, key: unknown): Bag<Item> {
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
