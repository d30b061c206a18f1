// The changes that a command can make to a ledger, whether it holds the ledger itself or a run does.
import { existsSync } from 'node:fs';
import { sleep } from '../model/backoff.js';
import { ChatbeamError } from '../model/errors.js';
import { noStoreError, storePath } from '../ledger/database.js';
import { valuesOf } from '../ledger/dialect.js';
import type { Ledger } from '../ledger/ledger.js';
import { DROP_DELIVERED_ERASURES, PENDING_ERASURES } from '../ledger/queues.js';
import type { Identity } from '../sinks/stores/store.js';
import { askHolder } from '../runners/control/client.js';
import { holdLedger } from '../runners/control/hold.js';
import type { Change } from '../runners/control/protocol.js';
import type { Outputs } from '../runners/direct/outputs.js';
import { withAliases } from './aliases.js';

interface Holder {
  ledger: Ledger;
  outputs?: Outputs;
  signal: AbortSignal;
}

export interface Forgotten {
  /** The names that were given, with the others that are the same people's. */
  users: string[];
  messages: number;
  isCheckpointed: boolean;
  /** The outputs that the ledger's holder feeds. */
  fed: string[];
  /** The known outputs that have yet to get the erasure. */
  owed: string[];
}

/** Makes a change through the run that holds a store, or else itself. Then `after` gets the ledger too. */
export async function changeStore<Answer>(
  db: string,
  request: Change,
  { warn, signal }: { warn(message: string): void; signal: AbortSignal },
  after?: (answer: Answer, ledger: Ledger) => Promise<void>,
): Promise<Answer> {
  if (!existsSync(db)) throw noStoreError(db);
  for await (const answer of (await askHolder<Answer>(storePath(db), request)) ?? []) return answer;
  const held = await holdLedger(db, { columns: {} }, warn);
  try {
    const answer = (await held.change(request, signal)) as Answer;
    await after?.(answer, held.ledger);
    return answer;
  } finally {
    await held.release();
  }
}

export function applyChange(request: Change, holder: Holder): Promise<unknown> {
  switch (request.command) {
    case 'forget':
      return forget(request.names, request.outputTimeout, holder);
    case 'drop':
      return dropOutputs(request.outputs, holder);
    default:
      throw new ChatbeamError('The run that holds the store is of an older release. Stop it, and try again.');
  }
}

async function forget(
  names: string[],
  timeout: number,
  { ledger, outputs, signal }: Holder,
): Promise<Forgotten> {
  const users = await withAliases(names, async (some) => {
    const filter = `username IN (${valuesOf(some)}) OR lower(user_id) IN (${valuesOf(some)})`;
    const pairsIn = (table: string): string =>
      `SELECT DISTINCT username, user_id FROM ${table} WHERE ${filter}`;
    return (await ledger.read(
      `${pairsIn('message_rows')} UNION ${pairsIn('moderation_event_rows')}`,
    )) as Identity[];
  });
  const messages = await ledger.forget(users);
  const version = ledger.version(PENDING_ERASURES);
  outputs?.committed([]);
  const deliveries = outputs?.deliveries ?? [];
  const deadline = performance.now() + timeout;
  const isOnItsWay = (): boolean =>
    deliveries.some((one) => one.sink.holdsAcknowledgements && !one.failure && !one.has(version));
  while (isOnItsWay() && performance.now() < deadline && !signal.aborted) await sleep(50);
  return {
    users,
    messages,
    isCheckpointed: await ledger.checkpoint(),
    fed: deliveries.map(({ sink }) => sink.name),
    owed: await owedErasure(ledger, version),
  };
}

export async function owedErasure(
  ledger: Ledger,
  version = ledger.version(PENDING_ERASURES),
): Promise<string[]> {
  const behind = await ledger.read(
    `SELECT sink FROM sink_cursors AS c WHERE table_name = '${PENDING_ERASURES.name}' AND EXISTS
       (FROM ${PENDING_ERASURES.name} AS p WHERE kind = 'user' AND p.version > c.version AND p.version <= ${version})
     ORDER BY sink`,
  );
  return behind.flat();
}

async function dropOutputs(names: string[], { ledger, outputs }: Holder): Promise<string[]> {
  const known = (await ledger.read('SELECT DISTINCT sink FROM sink_cursors')).flat();
  for (const name of names) {
    if (!known.includes(name)) {
      throw new ChatbeamError(
        `The store knows no output ${name}. \`chatbeam outputs\` lists those that it does.`,
      );
    }
    if (outputs?.deliveries.some(({ sink }) => sink.name === name)) {
      throw new ChatbeamError(`A run is writing to ${name}. Start that run without it first.`);
    }
  }
  await ledger.write((script) =>
    script.add(`DELETE FROM sink_cursors WHERE sink IN (${valuesOf(names)})`, DROP_DELIVERED_ERASURES),
  ).done;
  return names;
}
