import type { DuckDBConnection } from '@duckdb/node-api';
import { countsUsers, parseAlertTag, windowLengthOf } from '../model/alert-tag.js';
import { LAST_TIME, type Message } from '../model/message.js';
import { rows } from './database.js';
import { literal } from './dialect.js';

/** Epoch milliseconds, with both ends included. */
interface Span {
  from: number;
  to: number;
}

/** The times of the windows that some tags count in. */
export interface Reach extends Span {
  /** The times of just the windows that count distinct users, if there are any. */
  ofUsers?: Span;
}

/** The tags that may raise an alert. `filter` is SQL that picks them, and without it any may. */
export interface Busy {
  reach: Reach;
  filter?: string;
}

/** A batch with more tags than this goes straight to the windows' query, whose planning is then a small part of its cost. */
const FEW = 500;

const nowhere = (): Span => ({ from: LAST_TIME, to: 0 });

function extend(span: Span, ts: number, by: number): void {
  span.from = Math.max(0, Math.min(span.from, ts - by));
  span.to = Math.min(LAST_TIME, Math.max(span.to, ts + by));
}

function extendReach(reach: Reach, ts: number, tag: string): void {
  const length = windowLengthOf(tag);
  extend(reach, ts, length);
  if (countsUsers(tag)) extend((reach.ofUsers ??= nowhere()), ts, length);
}

const among = (tags: Iterable<string>): string => `tag IN (${Array.from(tags, literal).join(', ')})`;

/** The alert tags of one batch, which tell its commit what part of the ledger to count. */
export class BatchTags {
  readonly reach: Reach = nowhere();
  size = 0;
  /** The times of each tag's messages, while there are few. */
  private readonly times = new Map<string, number[]>();

  add(message: Message): void {
    const ts = Math.floor(Number(message.ts));
    for (const tag of message.alertTags) {
      extendReach(this.reach, ts, tag);
      if (++this.size > FEW) continue;
      const stored = tag.toWellFormed();
      this.times.set(stored, [...(this.times.get(stored) ?? []), ts]);
    }
  }

  /**
   * Leaves out the tags that have too few messages nearby to fill any window, and gives nothing if that is all of
   * them. Most small batches are like that, and DuckDB takes far longer to plan the windows' query than this one.
   */
  async busy(connection: DuckDBConnection): Promise<Busy | undefined> {
    if (this.size > FEW) return { reach: this.reach };
    const rules = [...this.times].flatMap(([tag, times]) => {
      const count = parseAlertTag(tag)?.count;
      return count ? { tag, times, count, length: windowLengthOf(tag) } : [];
    });
    if (rules.length === 0) return undefined;
    const spans = new Map<number, Span & { tags: string[] }>();
    for (const { tag, times, length } of rules) {
      const span = spans.get(length) ?? spans.set(length, { ...nowhere(), tags: [] }).get(length)!;
      for (const ts of times) extend(span, ts, length);
      span.tags.push(tag);
    }
    const within = ({ from, to }: Span): string => `pane BETWEEN ${from} AND ${to}`;
    const near = Array.from(spans.values(), (span) => `${within(span)} AND ${among(span.tags)}`);
    const sql = `SELECT tag, sum(messages) FROM alert_counters WHERE ${within(this.reach)} AND (${near.join(' OR ')}) GROUP BY tag`;
    const counted = new Map((await rows(connection, sql)) as [string, bigint][]);
    const busy = rules.filter(
      ({ tag, times, count }) => Number(counted.get(tag) ?? 0) + times.length >= count,
    );
    const reach = nowhere();
    for (const { tag, times } of busy) for (const ts of times) extendReach(reach, ts, tag);
    return busy.length > 0 ? { reach, filter: among(busy.map(({ tag }) => tag)) } : undefined;
  }
}
