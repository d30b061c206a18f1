import { existsSync } from 'node:fs';
import type { Layout, Table } from '../../model/tables.js';
import { NOTIFICATIONS, PENDING_ERASURES, queuedErasure } from '../../ledger/index.js';
import { createSink, findSink } from '../../sinks/index.js';
import type { Sink } from '../../sinks/sink.js';
import type { Plan } from './plan.js';

/** A sink, with the tables of the ledger that it follows by cursor. */
export interface Target extends Sink {
  tables(layout: Layout): readonly Table[];
  /** A notifier's cursor is stored after each row, and a queue's acknowledgements do not wait for it. */
  readonly isNotifier: boolean;
  /** Whether it writes files on this machine, and had none of them when it was created. */
  readonly lacksFiles?: boolean;
}

/** The outputs and notifiers of a run, not yet opened. */
export async function createTargets(
  { outputs, connectorOptions, notify }: Pick<Plan, 'outputs' | 'connectorOptions' | 'notify'>,
  warn: (message: string) => void,
): Promise<Target[]> {
  const targets: Target[] = [];
  for (const url of outputs) {
    const sink = await createSink(url, { warn, options: connectorOptions?.get(url) });
    const files = findSink(url)?.localFiles?.(url);
    targets.push({ ...sinkTarget(sink), lacksFiles: files && !files.some((path) => existsSync(path)) });
  }
  for (const url of notify.targets) {
    const { createNotifier } = await import('../../sinks/notify/index.js');
    targets.push(notifierTarget(await createNotifier(url, { warn })));
  }
  return targets;
}

function sinkTarget(sink: Sink): Target {
  return {
    name: sink.name,
    isNotifier: false,
    tables: ({ tables }) => (sink.erase ? [...tables, PENDING_ERASURES] : tables),
    open: (layout) => sink.open(layout),
    close: () => sink.close(),
    async write(table, rows) {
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
    isNotifier: true,
    tables: () => [NOTIFICATIONS],
    open: (layout) => notifier.open(layout),
    close: () => notifier.close(),
    write: (table, rows) => notifier.write(table, rows),
  };
}
