// Runs the real sink and dashboard on bqemulator with 30 days of a few messages, and prices the statements that
// they send as if each day held a full day's rows. A day of refreshes is then paced by the dashboard's own rule.
import { join } from 'node:path';
import { Pace } from '../../dist/dashboard/billed/pace.js';
import { startDashboard } from '../../dist/dashboard/index.js';
import { BILLING_OPTIONS, DASHBOARD_MAX_BYTES_BILLED } from '../../dist/dashboard/options.js';
import { createMessage } from '../../dist/model/message.js';
import { defaultOf } from '../../dist/model/options.js';
import { toRow } from '../../dist/model/rows.js';
import { createLayout } from '../../dist/model/tables.js';
import { createBigQuerySink } from '../../dist/sinks/bigquery/index.js';
import { bigquery } from '../../tools/services/bigquery.mjs';
import { ensureInstalled } from '../../tools/services/install.mjs';
import { scratchFolder } from '../../tools/services/programs.mjs';
import { startMeter } from './bigquery-meter.mjs';
import { bytesBilled, DOLLARS_A_BYTE, sizeOf } from './bigquery-rules.mjs';

export const title = 'BigQuery';

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const DAYS = 30;
const DELETED_SHARE = 0.05;
const BUDGET = defaultOf(BILLING_OPTIONS.refreshBudget);
const LAYOUT = createLayout();
const NOON = Math.floor(Date.now() / DAY) * DAY + 12 * HOUR;

/** What the overview of several channels asks for. */
const OVERVIEW = ['activity', 'channels', 'top/chatters', 'top/emotes', 'top/phrases', 'top/hashtags'];

/** What a channel asks for as it opens on its last stream. */
const STREAM = ['stream', 'stream/audience', 'highlights', ...OVERVIEW.filter((path) => path !== 'channels')];

/** A typical line of Twitch chat. */
function rowAt(ts) {
  const message = createMessage({
    ...{
      platform: 'twitch',
      id: String(ts).padStart(36, '0'),
      ts,
      channel: 'otterlive',
      channelId: '123456789',
    },
    ...{ userId: '987654321', username: 'mira_plays', displayName: 'Mira_Plays', lang: 'en' },
    ...{ text: 'that was the best run of the whole night LUL', emotes: ['LUL'], phrases: ['hype'] },
    ...{ sentiment: 0.5, sentimentLabel: 'positive', profane: false },
  });
  return toRow(LAYOUT.messages, message, ts * 1000);
}

/** The dataset at a rate, at noon: today's partition then has its mean size. */
function datasetAt(rate, deletedShare = 0) {
  const perDay = rate * 86_400;
  const rows = Array.from({ length: DAYS + 1 }, (_, ago) => [
    new Date(NOON - ago * DAY).toISOString().slice(0, 10),
    ago % DAYS === 0 ? perDay / 2 : perDay,
  ]);
  const widths = Object.entries(rowAt(NOON)).map(([name, cell]) => [name, sizeOf(cell)]);
  return {
    rows: Object.fromEntries(rows),
    widths: Object.fromEntries(widths),
    tombstones: 2 * perDay * deletedShare,
  };
}

const total = (statements, dataset) => statements.reduce((sum, sql) => sum + bytesBilled(sql, dataset), 0);

/** A tab's first 24 hours. `steps` has the statements of opening it, of a refresh, and of one in a new hour. */
function dayOfTab(steps, dataset) {
  const [opening, refresh, hourly] = steps.map((statements) => total(statements, dataset));
  const pace = new Pace(BUDGET, 0);
  let [billed, refreshes, hour] = [opening, 0, 0];
  for (let now = 0; now < DAY; now += 3000) {
    if (!pace.isDue(billed, now)) continue;
    billed += hour < Math.floor(now / HOUR) ? hourly : refresh;
    hour = Math.floor(now / HOUR);
    refreshes++;
  }
  const isOverCap = steps.flat().some((sql) => bytesBilled(sql, dataset) > DASHBOARD_MAX_BYTES_BILLED);
  const note = `${refreshes} refreshes${isOverCap ? ', over the default cap' : ''}`;
  return { dollars: billed * DOLLARS_A_BYTE, note };
}

export async function measure(rates) {
  const log = join(scratchFolder('cost'), 'bigquery.log');
  const variables = await bigquery.start({ folder: await ensureInstalled(bigquery, log), log });
  const { output: url } = await bigquery.furnish(variables);
  const meter = await startMeter(variables.TEST_BIGQUERY_HOST, (sql) => bytesBilled(sql, datasetAt(1)));
  Object.assign(process.env, { BIGQUERY_EMULATOR_HOST: meter.host, BIGQUERY_STORAGE_EMULATOR_HOST: '' });
  const realNow = Date.now;
  let now = NOON;
  Date.now = () => now;
  const sink = createBigQuerySink(url, { warn: console.error });

  async function useTab(routes, query) {
    const dashboard = await startDashboard({ from: url, port: 0, offline: true });
    const steps = [];
    for (const wait of [HOUR - (now % HOUR) + MINUTE, 10 * MINUTE, HOUR]) {
      await sink.write(LAYOUT.messages, [rowAt((now += wait) - 1)]);
      const paths = ['status', ...routes.map((path) => `${path}?${query}`)];
      const load = async () => {
        for (const path of paths) {
          const response = await fetch(`${dashboard.url}/api/${path}`);
          if (!response.ok) throw new Error(`${path}: ${await response.text()}`);
        }
      };
      steps.push(await meter.during(load));
    }
    await dashboard.close();
    return steps;
  }

  /** 10,000 deletions in an hour, the first of which finds the daily purge due. */
  const erase = (stored) =>
    meter.during(async () => {
      now += 2 * DAY;
      for (let batch = 0; batch < 20; batch++, now += 3 * MINUTE) {
        const absent = Array.from({ length: 500 - stored.length }, (_, at) => `bluesky:${batch}/${at}`);
        await sink.erase({ keys: [...stored, ...absent] });
      }
    });

  try {
    await sink.open(LAYOUT);
    const history = Array.from({ length: DAYS + 1 }, (_, ago) => rowAt(NOON - ago * DAY));
    await sink.write(LAYOUT.messages, history);
    const tabs = {
      'Overview, last 24 hours': await useTab(OVERVIEW, 'range=24h'),
      'Overview, All': await useTab(OVERVIEW, 'range=all'),
      "A channel's last stream": await useTab(STREAM, 'channel=otterlive&stream=last'),
    };
    const deletions = {
      'never stored': await erase([]),
      'from every day': await erase(history.map(({ key }) => key)),
    };
    const row = (name, cell) => ({ name, cells: rates.map(cell) });
    return [
      ...Object.entries(tabs).map(([name, steps]) => row(name, (rate) => dayOfTab(steps, datasetAt(rate)))),
      ...Object.entries(deletions).map(([name, statements]) => {
        const deletes = statements.filter((sql) => /^DELETE FROM `[^`]+_rows`/.test(sql)).length;
        return row(
          `Deleted posts, ${name}: ${statements.length} statements, ${deletes} DELETE of messages`,
          (rate) => ({
            dollars: total(statements, datasetAt(rate, DELETED_SHARE)) * DOLLARS_A_BYTE,
          }),
        );
      }),
    ];
  } finally {
    Date.now = realNow;
    await sink.close();
    meter.close();
  }
}
