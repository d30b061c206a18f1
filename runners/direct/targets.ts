import type { Layout, Row, Table } from '../../model/tables.js';
import { NOTIFICATIONS, PENDING_ERASURES, queuedErasure } from '../../ledger/index.js';
import { createSink } from '../../sinks/index.js';
import type { Refusal, Sink } from '../../sinks/sink.js';
import type { Plan } from './plan.js';

/** Something that follows some of the ledger's tables by cursor. It fails as a `Sink` does. */
export interface Target {
  readonly name: string;
  tables(layout: Layout): readonly Table[];
  /** The most rows to send before its cursor is stored. */
  readonly pageRows?: number;
  /** Whether a queue's acknowledgements wait for it. */
  readonly holdsAcknowledgements: boolean;
  open(layout: Layout): Promise<void>;
  send(table: Table, rows: readonly Row[]): Promise<Refusal[]>;
  close(): Promise<void>;
}

/** The outputs and notifiers of a run, not yet opened. */
export async function createTargets(
  { outputs, notify }: Pick<Plan, 'outputs' | 'notify'>,
  warn: (message: string) => void,
): Promise<Target[]> {
  const targets: Target[] = [];
  for (const url of outputs) targets.push(sinkTarget(await createSink(url, { warn })));
  for (const url of notify.targets) {
    const { createNotifier } = await import('../../sinks/notify/index.js');
    targets.push(notifierTarget(await createNotifier(url, { warn })));
  }
  return targets;
}

function sinkTarget(sink: Sink): Target {
  return {
    name: sink.name,
    holdsAcknowledgements: true,
    tables: ({ tables }) => (sink.erase ? [...tables, PENDING_ERASURES] : tables),
    open: (layout) => sink.open(layout),
    close: () => sink.close(),
    async send(table, rows) {
      if (table !== PENDING_ERASURES) return sink.write(table, rows);
      await sink.erase!(queuedErasure(rows));
      return [];
    },
  };
}

function notifierTarget(notifier: Sink): Target {
  return {
    // A topic can be both an output and a notifier, and then has two sets of cursors.
    name: `notifier ${notifier.name}`,
    holdsAcknowledgements: false,
    pageRows: 1,
    tables: () => [NOTIFICATIONS],
    open: (layout) => notifier.open(layout),
    close: () => notifier.close(),
    send: (table, rows) => notifier.write(table, rows),
  };
}
