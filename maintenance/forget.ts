import { ChatbeamError } from '../model/errors.js';
import type { Retraction } from '../model/events.js';
import { TALLIES, type Layout } from '../model/tables.js';
import { ErasedUsers, userHashes } from '../model/erased-users.js';
import { concerns } from '../sinks/keep-out.js';
import type { Store } from '../sinks/stores/store.js';
import { deliver, type SyncOptions } from './sync.js';
import { withAliases } from './aliases.js';
import type { Forgotten } from '../runners/control/changes.js';
import { changeLedger } from '../runners/control/hold.js';
import { ALL_TIME, nameOf, patiently, withSink, withStore, type Patience } from './remote.js';

export interface ForgetOptions extends SyncOptions {
  /** Without it, the outputs alone are erased from. */
  db?: string;
}

export interface ForgetResult {
  /** The logins and ids that are now kept out. */
  users: string[];
  /** How many of their messages the ledger had. */
  messages?: number;
  /** The outputs that have carried the erasure out. */
  erasedFrom: string[];
  /** The outputs that the ledger knows, and that have yet to. */
  owed: string[];
  problems: string[];
}

/** Erases users, by login or id, and keeps them out. It is safe to run again. */
export async function forgetUsers(given: readonly string[], options: ForgetOptions): Promise<ForgetResult> {
  const result: ForgetResult = { users: given.map(checkName), erasedFrom: [], owed: [], problems: [] };
  const urls = new Map<string, string>();
  for (const url of options.outputs) urls.set(await nameOf(url), url);
  // One output's fault must not keep the others, or the ledger, from forgetting.
  const inEachOutput = async (
    use: (store: Store, layout: Layout, url: string) => Promise<void>,
  ): Promise<void> => {
    for (const [name, url] of urls) {
      await withStore(url, (store, layout) => use(store, layout, url)).catch((error: ChatbeamError) => {
        result.problems.push(error.message);
        urls.delete(name);
      });
    }
  };

  // An output may have messages, and so ids, that the ledger has dropped or never had.
  const found = new Set(result.users);
  await inEachOutput(async (store) => {
    for (const user of await withAliases(result.users, (names) => store.identities(names))) found.add(user);
  });
  result.users = [...found];
  const fed = options.db === undefined ? [] : await forgetInLedger(options.db, urls, result, options);
  await inEachOutput(async (store, layout, url) => {
    await patiently(store.name, options, () => store.keepOut(userHashes(result.users)));
    if (!fed.includes(store.name)) {
      await eraseFrom(url, store, layout, result.users, options);
      result.erasedFrom.push(store.name);
    }
  });
  result.owed = result.owed.filter((name) => !result.erasedFrom.includes(name));
  for (const name of result.owed) {
    result.problems.push(
      `${name} is still owed the erasure. The next run or sync with that output sends it. ` +
        'If the output is gone for good, use `chatbeam outputs --drop`.',
    );
  }
  return result;
}

function checkName(name: string): string {
  const bare = name.trim().replace(/^@/, '');
  if (bare === '') throw new ChatbeamError(`"${name}" names nobody. Give --user a login or a user id.`);
  return bare;
}

/** Returns the outputs that the ledger's own delivery takes care of. */
async function forgetInLedger(
  db: string,
  urls: Map<string, string>,
  result: ForgetResult,
  options: Patience,
): Promise<string[]> {
  const request = { command: 'forget', names: result.users, outputTimeout: options.outputTimeout } as const;
  const { users, messages, isCheckpointed, fed, owed } = await changeLedger<Forgotten>(
    db,
    request,
    options,
    async (answer, ledger) => {
      // An output that is new to the store would be sent all of it, so only those that it knows are synced.
      answer.fed = answer.owed.filter((name) => urls.has(name));
      const { problems } = await deliver(ledger, {
        ...options,
        outputs: answer.fed.map((name) => urls.get(name)!),
      });
      result.problems.push(...problems);
      answer.owed = await ledger.outputsPendingErasure();
    },
  );
  if (!isCheckpointed)
    options.warn(
      `A query kept ${db} from being checkpointed, so its log holds the text until the next checkpoint.`,
    );
  const erasedFrom = fed.filter(
    (name) => !owed.includes(name) && /^(jsonl|postgres|bigquery|mongodb)/.test(name),
  );
  Object.assign(result, { users, messages, owed, erasedFrom });
  return fed;
}

async function eraseFrom(
  url: string,
  store: Store,
  layout: Layout,
  users: string[],
  options: Patience,
): Promise<void> {
  const erased = new ErasedUsers(userHashes(users));
  const tallies: string[] = [];
  for await (const page of store.rows(TALLIES, ALL_TIME)) {
    for (const row of page) if (concerns(erased, TALLIES, row)) tallies.push(row.key);
  }
  const erasure: Retraction = { users, rows: { [TALLIES.name]: tallies } };
  await withSink(url, layout, options, (sink) => patiently(sink.name, options, () => sink.erase!(erasure)));
}
