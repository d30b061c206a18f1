// What the contract tests of sinks and of sources share. They use node:assert, and so suit any test framework.

/** One test. Hand it to your framework: `test(name, run)`. */
export interface ContractCase {
  name: string;
  /** Rejects if the connector breaks the contract. If the case needs a capability that it lacks, calls `skip`. */
  run(context?: { skip(reason: string): void }): Promise<void>;
}

/** What a case checks. It returns the reason if it does not apply, and leaves its cleaning up to `defer`. */
export type Check<Fixture> = (
  fixture: Fixture,
  defer: (cleanup: () => unknown) => void,
) => Promise<string | void>;

/** Gives each check a fixture of its own. */
export function casesOf<Fixture extends { close?(): unknown }>(
  checks: Record<string, Check<Fixture>>,
  createFixture: () => Fixture | Promise<Fixture>,
): ContractCase[] {
  return Object.entries(checks).map(([name, check]) => ({
    name,
    // Jest passes no context, and would take a parameter without a default for its `done` callback.
    async run(context = { skip: (reason) => console.warn(`Skipped "${name}": ${reason}.`) }) {
      const fixture = await createFixture();
      const cleanups = [() => fixture.close?.()];
      let reason;
      try {
        reason = await check(fixture, (cleanup) => cleanups.unshift(cleanup));
      } finally {
        for (const cleanup of cleanups) await Promise.allSettled([(async () => cleanup())()]);
      }
      if (reason) context.skip(reason);
    },
  }));
}
