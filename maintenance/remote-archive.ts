import { longestWindow } from '../model/alert-tag.js';
import { AlertCounter } from '../model/alert-windows.js';
import { ChatbeamError } from '../model/errors.js';
import { plural } from '../model/plural.js';
import type { Alert } from '../model/events.js';
import { LAST_TIME } from '../model/message.js';
import { objectsOf } from '../model/page.js';
import { fromRow, toRow, VersionClock } from '../model/rows.js';
import {
  ALERTS,
  createLayout,
  customColumns,
  DEAD_LETTERS,
  MESSAGES,
  type Columns,
  type Layout,
  type Row,
  type Table,
} from '../model/tables.js';
import { definitionsOf, withTables } from '../model/user-tables.js';
import { openSql } from '../sinks/index.js';
import { NUL_SYMBOL } from '../sinks/postgres/cells.js';
import type { Sink } from '../sinks/sink.js';
import type { Period, ReadBack } from '../sinks/read-back.js';
import type { Archive } from './archive.js';
import { retryOutput, withSink, withReadBack, type OutputWait } from './remote.js';

/** Lends `use` a PostgreSQL or BigQuery store, which keeps its window and gains the pipeline's columns. */
export async function withRemoteArchive<Result>(
  url: string,
  columns: Columns,
  options: OutputWait,
  use: (archive: Archive) => Promise<Result>,
): Promise<Result> {
  // Only a store that speaks SQL gives back its layout, which must be kept.
  await (await openSql(url)).close();
  return withReadBack(url, (store, stored) => {
    const all = [...stored.messages.columns.slice(MESSAGES.columns.length), ...customColumns(columns)];
    const byName = new Map(all.map(({ name, field, type }) => [name, [field, type] as const]));
    const layout = withTables(
      createLayout(Object.fromEntries(byName.values()), stored.windowSeconds),
      definitionsOf(stored),
    );
    return withSink(url, layout, options, (sink) =>
      use(new RemoteArchive(url, layout, store, sink, options)),
    );
  });
}

class RemoteArchive implements Archive {
  private readonly clock = new VersionClock();
  /** The period whose messages have been read, and the longest alert window that they had or have. */
  private period?: Period;
  private longest = 0;

  constructor(
    private readonly url: string,
    readonly layout: Layout,
    private readonly store: ReadBack,
    private readonly sink: Sink,
    private readonly options: OutputWait,
  ) {}

  query: Archive['query'] = async (statement) => {
    const store = await openSql(this.url);
    return objectsOf(await store.read(statement.render(store.dialect)).finally(() => store.close()));
  };

  async *rows(table: Table, period: Period): AsyncGenerator<Row[]> {
    if (table === this.layout.messages) this.period = period;
    for await (const page of this.read(table, period)) {
      this.longest = Math.max(
        this.longest,
        longestWindow(page.flatMap((row) => (row.alert_tags ?? []) as string[])),
      );
      // PostgreSQL's form of a key with a NUL in it would be stored as another row.
      yield page.filter(({ key }) => !key.includes(NUL_SYMBOL));
    }
  }

  rewrite: Archive['rewrite'] = async (messages) => {
    this.longest = Math.max(
      this.longest,
      longestWindow(messages.flatMap(({ alertTags }) => alertTags ?? [])),
    );
    await this.put(this.layout.messages, messages);
  };

  /** The letters come last, so that an interruption leaves them open. */
  resolveLetters: Archive['resolveLetters'] = async (messages, letters) => {
    await this.rewrite(messages);
    const times = messages.map(({ ts }) => ts);
    if (times.length > 0 && this.longest > 0)
      await this.recountAlerts({ from: Math.min(...times), to: Math.max(...times) + 1 });
    await this.put(DEAD_LETTERS, letters);
  };

  async finish({ recountsAlerts }: { recountsAlerts: boolean }): Promise<string[]> {
    if (recountsAlerts && this.period && !this.options.signal.aborted) await this.recountAlerts(this.period);
    return [];
  }

  private async *read(table: Table, period: Period): AsyncGenerator<Row[]> {
    for await (const page of this.store.rows(table, period)) {
      // The new versions must win, even over those of a writer whose clock is ahead.
      for (const { version } of page) this.clock.last = Math.max(this.clock.last, version);
      yield page;
    }
  }

  private async put<Element>(table: Table<Element>, elements: readonly Element[]): Promise<void> {
    if (elements.length === 0) return;
    const first = this.clock.take(elements.length);
    const rows = elements.map((element, index) => toRow(table, element, first + index));
    const [refusal, ...more] =
      (await retryOutput(this.sink.name, this.options, () => this.sink.write(table, rows))) ?? [];
    if (!refusal) return;
    throw new ChatbeamError(
      `${this.sink.name} refused ${plural(more.length + 1, 'row')} of ${table.view} (${refusal.key}: ${refusal.reason}). Fix that, and run this again.`,
    );
  }

  /** Recounts the alerts whose windows touch a period, from the stored messages' tags. */
  private async recountAlerts({ from, to }: Period): Promise<void> {
    const stale = new Map<string, Row>();
    for await (const page of this.read(ALERTS, { from: 0, to })) {
      for (const row of page) if (Number(row.window_end) > from) stale.set(row.key, row);
    }
    const reach = Math.max(this.longest, longestWindow([...stale.values()].map(({ tag }) => String(tag))));
    if (reach === 0) return;
    const around = this.read(this.layout.messages, {
      from: Math.max(0, from - reach),
      to: Math.min(to + reach, LAST_TIME + 1),
    });
    const counter = new AlertCounter();
    for await (const page of around) for (const row of page) counter.add(fromRow(MESSAGES, row));
    const changed: Alert[] = [];
    for (const [key, alert] of counter.alerts()) {
      if (alert.windowEnd <= from || alert.windowStart >= to || alert.windowEnd - alert.windowStart > reach)
        continue;
      const old = stale.get(key);
      stale.delete(key);
      if (old?.messages !== alert.messages || old.tag !== alert.tag)
        changed.push({ ...alert, firedAt: Number(old?.fired_at ?? alert.firedAt) });
    }
    await this.put(ALERTS, changed);
    if (stale.size > 0)
      await retryOutput(this.store.name, this.options, () => this.store.remove(ALERTS, [...stale.keys()]));
  }
}
