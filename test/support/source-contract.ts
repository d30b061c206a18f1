// Holds a source to the contract that the package exports, with no case skipped.
import { sourceContract as casesFor, type SourceFixture } from '../../runners/testing.js';
import { NO_SKIPS } from './sink-contract.js';

export function sourceContract(name: string, createFixture: () => SourceFixture | Promise<SourceFixture>) {
  describe(`${name} keeps the contract`, () => {
    for (const each of casesFor(async () => ({ timeout: 60_000, ...(await createFixture()) }))) {
      test(each.name, () => each.run(NO_SKIPS));
    }
  });
}
