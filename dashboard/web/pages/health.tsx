import type { ComponentChildren, VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { isUndated } from '../../../model/undated.js';
import type { Health } from '../../api/shapes.js';
import { useApi, type View } from '../api.js';
import { bytes, count, duration, minute, rate, second } from '../format.js';
import { changed, currentQuery } from '../location.js';
import { Await, Card, Empty, Stat, Table } from '../parts/card.js';
import { DeadLetters } from '../parts/dead-letters.js';
import { Heading } from '../parts/heading.js';

const COUNTERS = ['Read', 'Stored', 'Duplicates', 'Rejected', 'Skipped', 'Reconnects'];
const REFRESH = 10_000;

const totalOf = (reasons: Health['deadLetters']): number =>
  reasons.reduce((sum, each) => sum + each.count, 0);

export function HealthPage({ status }: View): VNode {
  const health = useApi<Health>('/api/health');
  // The lag grows exactly when no message comes to refresh the page.
  useEffect(() => {
    const timer = setInterval(() => document.hidden || health.reload(), REFRESH);
    return () => clearInterval(timer);
  }, []);
  return (
    <>
      <Heading title="Health">Whether messages are arriving, and what became of them.</Heading>
      <Await from={health}>
        {(data) => (
          <div class="stack">
            <Figures {...data} />
            <Lists {...data} isBilled={status.store === 'bigquery'} />
          </div>
        )}
      </Await>
    </>
  );
}

function Figures({
  lagSeconds,
  lastMessageAt,
  perSecond,
  deadLetters,
  sentimentUnits,
  billing,
}: Health): VNode {
  return (
    <div class="stats">
      <Stat
        label="Lag"
        value={lagSeconds == null || isUndated(lastMessageAt!) ? undefined : duration(lagSeconds)}
      >
        {lastMessageAt ? `Newest: ${minute(lastMessageAt)}` : 'No messages yet'}
      </Stat>
      <Stat label="Messages a second" value={rate(perSecond.lastMinute)}>
        {rate(perSecond.last5Minutes)} over 5 minutes, {rate(perSecond.lastHour)} over an hour
      </Stat>
      <Stat label="Dead letters" value={count(totalOf(deadLetters))}>
        Records that were set aside
      </Stat>
      <Stat label="Sentiment spend" value={count(sentimentUnits.thisMonth)}>
        Billed units this month, {count(sentimentUnits.total)} in all
      </Stat>
      {billing && (
        <Stat label="BigQuery bytes billed" value={bytes(billing.bytesBilled)}>
          Since this server started. Figures as of {minute(billing.asOf)}
        </Stat>
      )}
    </div>
  );
}

function List({
  title,
  empty,
  note,
  ...table
}: {
  title: string;
  empty: string;
  note?: ComponentChildren;
  columns: string[];
  rows: ComponentChildren[][];
}): VNode {
  return (
    <Card title={title} note={note}>
      {table.rows.length > 0 ? <Table {...table} /> : <Empty title={empty} />}
    </Card>
  );
}

function Lists({
  runs,
  deadLetters,
  canListDeadLetters,
  deliveryFailures,
  gaps,
  isBilled,
}: Health & { isBilled: boolean }): VNode {
  // On BigQuery their text is a scan, and so is read only once a reason is chosen.
  const showsLetters = canListDeadLetters && deadLetters.length > 0 && (!isBilled || currentQuery().reason);
  return (
    <>
      <List
        title="Latest live runs"
        note={runs.length > 0 && 'A run stores these every 10 seconds, so they can trail the figures above'}
        empty="None yet. An import is listed only if it pays for scores"
        columns={['Started', ...COUNTERS, 'Updated']}
        rows={runs.map(
          ({
            startedAt,
            updatedAt,
            rejected,
            skipped,
            counters: { read, stored, duplicates, reconnects },
          }) => [
            minute(startedAt),
            ...[read, stored, duplicates, rejected, skipped, reconnects].map((value) => count(value ?? 0)),
            second(updatedAt),
          ],
        )}
      />
      <List
        title="Dead letters by reason"
        empty="Every record could be read"
        columns={['Reason', 'Stage', 'Records', 'Latest']}
        note={
          !canListDeadLetters && deadLetters.length > 0 && 'Their text is not shown while channels are hidden'
        }
        rows={deadLetters.map(({ reason, stage, ...row }) => [
          canListDeadLetters ? <a href={changed({ stage, reason })}>{reason}</a> : reason,
          stage,
          count(row.count),
          minute(row.lastAt),
        ])}
      />
      {showsLetters && <DeadLetters total={totalOf(deadLetters)} />}
      <div class="grid">
        <List
          title="Latest gaps"
          empty="No live input has been cut off"
          columns={['Reason', 'Channel', 'From', 'Length']}
          rows={gaps.map(({ reason, channel, startedAt, endedAt }) => [
            reason,
            channel ?? 'all',
            minute(startedAt),
            endedAt ? duration((Date.parse(endedAt) - Date.parse(startedAt)) / 1000) : 'not ended',
          ])}
        />
        <List
          title="Delivery failures"
          empty="No output has refused a row"
          columns={['Reason', 'Output', 'Rows', 'Latest']}
          rows={deliveryFailures.map((row) => [row.reason, row.sink, count(row.count), minute(row.lastAt)])}
        />
      </div>
    </>
  );
}
