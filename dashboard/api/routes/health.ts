import { Type } from '@sinclair/typebox';
import { summarise } from '../../../runners/summary.js';
import { byText } from '../../../model/order.js';
import { storedName } from '../../filters.js';
import { sql, type Sql } from '../../store.js';
import { now } from '../clock.js';
import type { Context } from '../context.js';
import { CHANNEL } from '../parameters.js';
import { route } from '../route.js';
import { extentOf, iso } from '../scope.js';
import { Health, Status } from '../shapes.js';
import { readGaps } from './activity.js';
import { countLatest } from './channels.js';
import { canListDeadLetters } from './dead-letters.js';

const LIVE_MS = 300_000;
const MOST = { channels: 500, reasons: 100, gaps: 20, runs: 10 };
const RATE_PERIODS = { lastMinute: 60, last5Minutes: 300, lastHour: 3600 };

function byReason<Row>({ store }: Context, view: Sql, place: Sql): Promise<Row[]> {
  return store.query(sql`
    SELECT ${place}, reason, COUNT(*) AS ${sql.column('count')}, MAX(ts) AS ${sql.column('lastAt')} FROM ${view}
    GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2 LIMIT ${MOST.reasons}`);
}

async function latestRuns({ store }: Context): Promise<Health['runs']> {
  const rows = await store.query<{ started_at: string; updated_at: string; name: string; value: number }>(sql`
    SELECT started_at, updated_at, name, value FROM run_counters
    WHERE started_at IN (SELECT DISTINCT started_at FROM run_counters ORDER BY started_at DESC LIMIT ${MOST.runs})
    ORDER BY started_at DESC, updated_at, name`);
  const runs = new Map<string, Omit<Health['runs'][number], 'rejected' | 'skipped'>>();
  for (const { started_at: startedAt, updated_at: updatedAt, name, value } of rows) {
    runs.set(startedAt, {
      startedAt,
      updatedAt,
      counters: { ...runs.get(startedAt)?.counters, [name]: value },
    });
  }
  // A run counts what it rejects and skips by reason, and has no counters for their totals.
  return [...runs.values()].map((run) => {
    const { rejected, skipped } = summarise(new Map(Object.entries(run.counters)), { isFinal: false });
    return { ...run, rejected, skipped };
  });
}

/** A run's units all count in the month of its last update. */
async function sentimentUnits({ store }: Context): Promise<Health['sentimentUnits']> {
  const month = new Date(iso(Date.now()).slice(0, 7));
  const [row] = await store.query<{ lately: number | null; ever: number | null }>(sql`
    SELECT SUM(CASE WHEN updated_at >= ${month} THEN value END) AS lately, SUM(value) AS ever
    FROM run_counters WHERE name = 'sentiment units'`);
  return { thisMonth: row?.lately ?? 0, total: row?.ever ?? 0 };
}

export const HEALTH_ROUTES = [
  route(
    {
      path: '/status',
      summary: 'What the store holds, and what can be changed in it',
      parameters: { channel: Type.Optional(CHANNEL) },
      answer: Status,
    },
    async (context, { channel }) => {
      const census = await context.census();
      // An unknown channel is for the page's own routes to refuse.
      const known = census.find((each) => channel !== undefined && each.channel === storedName(channel));
      const extent = await extentOf(context, known?.channel ?? undefined);
      const busiest = census.toSorted(
        (a, b) => b.messages - a.messages || byText(a.channel ?? '', b.channel ?? ''),
      );
      return {
        store: context.store.kind,
        firstAt: extent ? iso(extent.first) : null,
        lastAt: extent ? iso(extent.last) : null,
        live: !!extent && Math.abs(now(context) - extent.newest) < LIVE_MS,
        messages: census.reduce((sum, each) => sum + each.messages, 0),
        channels: [...new Set(busiest.flatMap((each) => each.channel ?? []))].slice(0, MOST.channels),
        canEditRules: context.rules.isEditable,
        canApplyRules: context.jobs !== undefined,
        revision: context.revision(),
        canDismiss: context.store.isEditable,
        canSignOut: context.hasToken,
      };
    },
  ),

  route(
    {
      path: '/health',
      summary: 'Lag, rates, dead letters, gaps, delivery failures, sentiment spend and bytes billed',
      answer: Health,
    },
    async (context) => {
      const [extent, counts, deadLetters, deliveryFailures, gaps, units, runs] = await Promise.all([
        extentOf(context),
        countLatest(context, {}, RATE_PERIODS, now(context)),
        byReason<Health['deadLetters'][number]>(
          context,
          sql`dead_letters WHERE resolved_at IS NULL`,
          sql`stage`,
        ),
        byReason<Health['deliveryFailures'][number]>(context, sql`delivery_failures`, sql`sink`),
        readGaps(context, sql`TRUE`, MOST.gaps),
        sentimentUnits(context),
        latestRuns(context),
      ]);
      const bill = context.store.bill?.();
      const rate = (period: keyof typeof RATE_PERIODS): number => counts[period] / RATE_PERIODS[period];
      return {
        lastMessageAt: extent ? iso(extent.newest) : null,
        lagSeconds: extent ? Math.max(0, (bill?.asOf ?? Date.now()) - extent.newest) / 1000 : null,
        perSecond: {
          lastMinute: rate('lastMinute'),
          last5Minutes: rate('last5Minutes'),
          lastHour: rate('lastHour'),
        },
        deadLetters,
        canListDeadLetters: canListDeadLetters(context),
        deliveryFailures,
        gaps,
        sentimentUnits: units,
        runs,
        billing: bill ? { ...bill, asOf: iso(bill.asOf) } : null,
      };
    },
  ),
];
