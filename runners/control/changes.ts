// The changes that a command can make to a ledger, whether it holds the ledger itself or a run does.
import { sleep } from '../../model/backoff.js';
import { ChatbeamError } from '../../model/errors.js';
import type { User } from '../../model/events.js';
import type { RuleSet } from '../../model/rules.js';
import { PENDING_ERASURES, type Ledger } from '../../ledger/index.js';
import type { Period } from '../../sinks/read-back.js';
import type { Outputs } from '../direct/outputs.js';

/** A request that changes the ledger. Each has one answer, and is idempotent. */
export type Change =
  | { command: 'erase'; users: User[]; dryRun?: boolean; outputTimeout: number }
  | { command: 'drop'; outputs: string[] }
  | { command: 'reload rules' }
  | { command: 'add rules'; rules: RuleSet; period: Period };

interface Holder {
  ledger: Ledger;
  outputs?: Outputs;
  signal: AbortSignal;
}

export interface Forgotten {
  /** How many rows went, by view. */
  rows: Record<string, number>;
  isCheckpointed: boolean;
  /** The outputs that the ledger's holder feeds. */
  fed: string[];
  /** The known outputs that have yet to get the erasure. */
  pending: string[];
}

export function applyChange(request: Change, holder: Holder): Promise<unknown> {
  switch (request.command) {
    case 'erase':
      return forget(request, holder);
    case 'drop':
      return dropOutputs(request.outputs, holder);
    case 'reload rules':
      return holder.ledger.reloadRules(holder.signal).then(() => true);
    case 'add rules':
      return addRules(request.rules, request.period, holder);
    default:
      throw new ChatbeamError(
        'The run that holds the ledger is of an older release. Stop it, and try again.',
      );
  }
}

async function forget(
  { users, dryRun, outputTimeout }: Extract<Change, { command: 'erase' }>,
  { ledger, outputs, signal }: Holder,
): Promise<Forgotten> {
  const rows = await ledger.countErased(users);
  if (dryRun) return { rows, isCheckpointed: true, fed: [], pending: [] };
  await ledger.forget(users);
  const version = ledger.version(PENDING_ERASURES);
  outputs?.committed([]);
  const deliveries = outputs?.deliveries ?? [];
  const deadline = performance.now() + outputTimeout;
  const isDelivering = (): boolean =>
    deliveries.some((one) => !one.sink.isNotifier && !one.failure && !one.has(version));
  while (isDelivering() && performance.now() < deadline && !signal.aborted) await sleep(50);
  return {
    rows,
    isCheckpointed: await ledger.checkpoint(),
    fed: deliveries.map(({ sink }) => sink.name),
    pending: await ledger.outputsPendingErasure(version),
  };
}

/** Returns how many messages changed. Topics are scored by the built-in model, so that this is never billed. */
async function addRules(
  rules: RuleSet,
  period: Period,
  { ledger, outputs, signal }: Holder,
): Promise<number> {
  const { openRuleAdder } = await import('../../transforms/rules/adding.js');
  const adder = await openRuleAdder(rules, { provider: 'local' }, { signal, count() {}, warn() {} });
  try {
    return await ledger.revise(period, adder.add);
  } finally {
    outputs?.committed([]);
    await adder.close();
  }
}

async function dropOutputs(names: string[], { ledger, outputs }: Holder): Promise<string[]> {
  const fed = outputs?.deliveries.find(({ sink }) => names.includes(sink.name));
  if (fed) throw new ChatbeamError(`A run is writing to ${fed.sink.name}. Start that run without it first.`);
  await ledger.dropOutputs(names);
  return names;
}
