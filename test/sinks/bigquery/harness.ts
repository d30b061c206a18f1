import '../../support/fake-bigquery-transport.js';
import { ChatbeamError } from '../../../model/errors.js';
import { createMessage } from '../../../model/message.js';
import { toRow } from '../../../model/rows.js';
import { createLayout } from '../../../model/tables.js';
import { createBigQuerySink } from '../../../sinks/bigquery/index.js';
import { startFakeBigQuery, type FakeBigQuery } from '../../support/fake-bigquery.js';

export const LAYOUT = createLayout();
export const NOW = Date.now();
export const LONG_AGO = Date.UTC(2009, 5, 1);

/** Gives each test a new fake, and closes the sinks that it made. */
export function useFakeBigQuery() {
  const sinks = [];
  const world = {
    fake: undefined as FakeBigQuery,
    warnings: [] as string[],
    sink(suffix = '', limits = {}) {
      const context = { warn: (message) => world.warnings.push(message) };
      sinks.push(createBigQuerySink(world.fake.url + suffix, context, { pollInterval: 1, ...limits }));
      return sinks.at(-1);
    },
    async open({ suffix = '', layout = LAYOUT, limits = {} } = {}) {
      const sink = world.sink(suffix, limits);
      await sink.open(layout);
      return sink;
    },
    /** How many of the fake's calls match. */
    count: (pattern: RegExp) => world.fake.calls.filter((call) => pattern.test(call)).length,
    ids: (table = 'message_rows') => world.fake.rows(table).map(({ id }) => id),
  };
  beforeEach(async () => {
    world.fake = await startFakeBigQuery();
    world.warnings = [];
    Object.assign(process.env, world.fake.env);
  });
  afterEach(async () => {
    await Promise.all(sinks.splice(0).map((sink) => sink.close()));
    await world.fake.close();
  });
  return world;
}

export function row(id, fields = {}, layout = LAYOUT) {
  const message = createMessage({ platform: 'twitch', id: `${id}`, ts: NOW, text: 'hi', ...fields });
  return toRow(layout.messages, { ...fields, ...message }, NOW * 1000);
}

export function rows(count, fields = {}) {
  return Array.from({ length: count }, (_, index) => row(index, fields));
}

async function failureOf(call: Promise<unknown>, pattern: RegExp) {
  const error = await call.then(
    () => new Error('The call succeeded.'),
    (thrown) => thrown,
  );
  expect(error.message).toMatch(pattern);
  expect(error.message).not.toContain('\n');
  return error;
}

export async function expectOutage(call: Promise<unknown>, pattern: RegExp) {
  expect(await failureOf(call, pattern)).not.toBeInstanceOf(ChatbeamError);
}

export async function expectFatal(call: Promise<unknown>, pattern: RegExp) {
  expect(await failureOf(call, pattern)).toBeInstanceOf(ChatbeamError);
}
