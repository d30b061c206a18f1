// Holds a built-in sink to the contract that the package exports, more strictly than a user's sink is held.
import { sinkContract as casesFor, type SinkFixture } from '../../runners/testing.js';
import type { Sink } from '../../sinks/sink.js';

export { messageRow, rowOf, TIME } from '../../runners/sink-contract.js';

export interface Store extends Pick<SinkFixture, 'read' | 'setDown' | 'rejectedText' | 'close'> {
  createSink(): Sink;
}

export interface Traits {
  /** A topic has messages alone, and cannot take them back. */
  isTopic?: boolean;
  rejectsNothing?: boolean;
  /** Set where this system has no way to stage one. */
  hasNoOutage?: boolean;
  nul?: string;
}

/** What a reader makes of an output that keeps every version. */
export function highestVersions(rows) {
  const rising = rows.toSorted((a, b) => a.version - b.version);
  return [...new Map(rising.map((row) => [row.key, row])).values()] as Record<string, unknown>[];
}

/** The error of a call that must fail, on one line. */
export async function failureOf(call: () => unknown): Promise<Error> {
  const outcome = await (async () => call())().then(
    () => undefined,
    (error) => error,
  );
  expect(outcome?.message).toMatch(/^.+$/);
  return outcome;
}

/** Every column must be stored, and no case may be skipped unless `traits` rule it out. */
export function sinkContract(name: string, createStore: () => Promise<Store>, traits: Traits = {}) {
  const cases = casesFor(async () => {
    const store = await createStore();
    return {
      ...store,
      nul: traits.nul,
      output: store.createSink,
      async read(table) {
        const absent = Object.fromEntries(table.columns.map((column) => [column.name, undefined]));
        return (await store.read(table)).map((row) => ({ ...absent, ...row }));
      },
    };
  });
  const ruledOut = [
    traits.isTopic && 'erasing',
    traits.isTopic && "a user's table",
    traits.rejectsNothing && 'a rejected',
    traits.hasNoOutage && 'an outage',
  ];
  describe(`${name} keeps the contract`, () => {
    for (const each of cases.filter(
      (one) => !ruledOut.some((start) => start && one.name.startsWith(start)),
    )) {
      test(each.name, () => each.run(NO_SKIPS));
    }
  });
}

export const NO_SKIPS = {
  skip(reason: string) {
    throw new Error(`It was skipped: ${reason}.`);
  },
};
