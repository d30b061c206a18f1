import { identities, LedgerReader } from '../ledger/index.js';
import { userHashes } from '../model/erased-users.js';
import { ERASABLE } from '../model/erasure.js';
import type { ChatbeamError } from '../model/errors.js';
import type { Identity, Retraction, User } from '../model/events.js';
import { ALERTS, TALLIES, type Layout } from '../model/tables.js';
import { isPerUser } from '../model/user-columns.js';
import { userTables } from '../model/user-tables.js';
import type { Forgotten } from '../runners/control/changes.js';
import { changeLedger } from '../runners/control/hold.js';
import { findSink } from '../sinks/index.js';
import type { ReadBack } from '../sinks/read-back.js';
import { findPeople, type Person } from './aliases.js';
import { staleInLedger, staleInOutput } from './stale-tables.js';
import { erasedKeys } from './survey.js';
import { deliver, type SyncOptions } from './sync.js';
import { describeOutput, retryOutput, withSink, withReadBack } from './remote.js';

export interface ForgetOptions extends SyncOptions {
  /** Without it, the outputs alone are erased from. */
  db?: string;
  /** Only finds the people, and counts their rows. */
  dryRun?: boolean;
}

export interface ForgetResult {
  /** Whom each name was taken to mean. */
  people: Omit<Person, 'users'>[];
  /** How many rows went from the ledger, by view. A dry run counts each output's too. */
  rows: Record<string, Record<string, number>>;
  /** The logins and ids that are now kept out. */
  users: string[];
  /** How many of their messages the ledger had. */
  messages?: number;
  /** The outputs that have carried the erasure out. */
  erasedFrom: string[];
  /** The outputs that the ledger knows, and that have yet to. */
  pending: string[];
  problems: string[];
}

/** Erases users, by login or id, and keeps them out. It is safe to run again. */
export async function forgetUsers(given: readonly string[], options: ForgetOptions): Promise<ForgetResult> {
  const result: ForgetResult = { people: [], rows: {}, users: [], erasedFrom: [], pending: [], problems: [] };
  const urls = new Map<string, string>();
  // The outputs that erase and cannot be read back, so that only the ledger can tell them what to delete.
  const writeOnly: string[] = [];
  for (const url of options.outputs) {
    const { name, erases } = await describeOutput(url);
    urls.set(name, url);
    if (erases && !findSink(url)?.readBack) writeOnly.push(name);
  }
  // One output's fault must not keep the others, or the ledger, from forgetting.
  const inEachOutput = async (
    use: (store: ReadBack, layout: Layout, url: string) => Promise<void>,
  ): Promise<void> => {
    for (const [name, url] of urls) {
      if (writeOnly.includes(name)) continue;
      await withReadBack(url, (store, layout) => use(store, layout, url)).catch((error: ChatbeamError) => {
        result.problems.push(error.message);
        urls.delete(name);
      });
    }
  };

  // An output may have messages, and so ids, that the ledger has dropped or never had.
  const people = await findPeople(given, async (names) => {
    const found = options.db === undefined ? [] : await identitiesInLedger(options.db, names);
    await inEachOutput(async (store) => void found.push(...(await store.identities(names))));
    return found;
  });
  const users = [
    ...new Map(people.flatMap((one) => one.users).map((user) => [JSON.stringify(user), user])).values(),
  ];
  result.people = people.map(({ label, isStored }) => ({ label, isStored }));
  result.users = [...new Set(users.map((user) => (typeof user === 'string' ? user : user.name)))];

  const fed = options.db === undefined ? [] : await forgetInLedger(options.db, users, urls, result, options);
  await inEachOutput(async (store, layout, url) => {
    if (options.dryRun) {
      const tables = [...ERASABLE, ...userTables(layout)];
      const keys = await erasedKeys(store, layout, users, tables);
      result.rows[store.name] = Object.fromEntries(tables.map(({ name, view }) => [view, keys[name].length]));
      return;
    }
    await retryOutput(store.name, options, () => store.keepOut(userHashes(users)));
    const purge = (): Promise<void> => retryOutput(store.name, options, async () => store.purge?.());
    if (fed.includes(store.name)) return purge();
    // The alerts and tallies go first, since only the messages show whose they are.
    const rows = await erasedKeys(store, layout, users, [ALERTS, TALLIES]);
    await withSink(url, layout, options, async (sink) => {
      for (const erasure of [{ rows }, { users }] as Retraction[])
        await retryOutput(sink.name, options, () => sink.erase!(erasure));
    });
    await purge();
    result.erasedFrom.push(store.name);
    const aggregates = userTables(layout).filter(({ definition }) => !isPerUser(definition));
    if (people.some(({ isStored }) => isStored))
      result.problems.push(...staleInOutput(store.name, aggregates));
  });
  if (options.db !== undefined && !options.dryRun) result.problems.push(...(await staleInLedger(options.db)));
  for (const name of options.dryRun ? [] : writeOnly) {
    if (!fed.includes(name))
      result.problems.push(`${name} cannot be read back. Erase from it with the ledger that wrote to it.`);
    else if (!result.pending.includes(name)) result.erasedFrom.push(name);
  }
  result.pending = result.pending.filter((name) => !result.erasedFrom.includes(name));
  for (const name of result.pending) {
    result.problems.push(
      `${name} has the erasure pending. The next run or sync with that output sends it. ` +
        'If the output is gone for good, use `chatbeam outputs --drop`.',
    );
  }
  return result;
}

function identitiesInLedger(db: string, names: string[]): Promise<Identity[]> {
  const reader = new LedgerReader(db);
  return identities(reader, names).finally(() => reader.close());
}

/** Returns the outputs that the ledger's own delivery takes care of. */
async function forgetInLedger(
  db: string,
  users: User[],
  urls: Map<string, string>,
  result: ForgetResult,
  options: ForgetOptions,
): Promise<string[]> {
  const request = {
    command: 'erase',
    users,
    dryRun: options.dryRun,
    outputTimeout: options.outputTimeout,
  } as const;
  const { rows, isCheckpointed, fed, pending } = await changeLedger<Forgotten>(
    db,
    request,
    options,
    async (answer, ledger) => {
      if (options.dryRun) return;
      // An output that is new to the ledger would be sent all of it, so only those that it knows are synced.
      answer.fed = answer.pending.filter((name) => urls.has(name));
      const { problems } = await deliver(ledger, {
        ...options,
        outputs: answer.fed.map((name) => urls.get(name)!),
      });
      result.problems.push(...problems);
      answer.pending = await ledger.outputsPendingErasure();
    },
  );
  if (!isCheckpointed)
    options.warn(
      `A query kept ${db} from being checkpointed, so its log holds the text until the next checkpoint.`,
    );
  const erasedFrom = fed.filter((name) => !pending.includes(name) && findSink(name)?.readBack);
  Object.assign(result, { rows: { [db]: rows }, messages: rows.messages, pending, erasedFrom });
  return fed;
}
