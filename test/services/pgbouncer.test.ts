import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { queryPostgres } from '../../clients/postgres.js';
import { ChatbeamError } from '../../model/errors.js';
import { createLayout, MESSAGES } from '../../model/tables.js';
import { createPostgresSink } from '../../sinks/postgres/index.js';
import { failureOf, messageRow } from '../support/sink-contract.js';

const {
  TEST_PGBOUNCER_URL: POOLER,
  TEST_POSTGRES_TLS_URL: TLS_ONLY,
  TEST_POSTGRES_CERTIFICATES,
  TEST_PSQL,
} = process.env;
if (!POOLER) throw new Error('These tests need PgBouncer. Run them with `npm run test:services`.');
const { password } = new URL(POOLER);
const PLAIN_ONLY = TLS_ONLY.replace(/postgres$/, 'template1');
const [RIGHT, WRONG] = ['server.crt', 'other.crt'].map((name) => join(TEST_POSTGRES_CERTIFICATES, name));

const sinks = [];
afterEach(async () => {
  delete process.env.PGSSLMODE;
  delete process.env.PGSSLROOTCERT;
  await Promise.all(sinks.splice(0).map((sink) => sink.close()));
});

async function open(url) {
  const sink = createPostgresSink(url, { warn() {} });
  sinks.push(sink);
  await sink.open(createLayout());
  return sink;
}

async function expectPermanent(url, pattern) {
  const error = await failureOf(() => open(url));
  expect(error.message).toMatch(pattern);
  expect(error).toBeInstanceOf(ChatbeamError);
  expect(error.message).not.toMatch(new RegExp(`${password}|hush`));
}

describe('sslmode', () => {
  const SQL =
    "SELECT CASE WHEN ssl THEN 'tls' ELSE 'plain' END FROM pg_stat_ssl WHERE pid = pg_backend_pid()";
  const ours = (url) =>
    queryPostgres(url, SQL).then(
      ({ rows }) => rows[0][0],
      ({ message }) => (/sslmode/.test(message) && !/password/i.test(message) ? 'fails' : message),
    );
  const psql = (url) =>
    spawnSync(TEST_PSQL, ['-XAtw', '-c', SQL, url], { encoding: 'utf8', env: process.env }).stdout.trim() ||
    'fails';

  // The columns are: no root certificate, the server's, and another.
  test.each([
    ['disable', 'TLS', ['fails', 'fails', 'fails']],
    ['allow', 'TLS', ['tls', 'tls', 'fails']],
    ['prefer', 'TLS', ['tls', 'tls', 'fails']],
    ['require', 'TLS', ['tls', 'tls', 'fails']],
    ['verify-ca', 'TLS', ['fails', 'tls', 'fails']],
    ['verify-full', 'TLS', ['fails', 'fails', 'fails']],
    ['verify-full', 'TLS, by the name in its certificate', ['fails', 'tls', 'fails']],
    ['disable', 'plain text', ['plain', 'plain', 'plain']],
    ['allow', 'plain text', ['plain', 'plain', 'plain']],
    ['prefer', 'plain text', ['plain', 'plain', 'plain']],
    ['require', 'plain text', ['fails', 'fails', 'fails']],
    ['verify-ca', 'plain text', ['fails', 'fails', 'fails']],
  ])('%s does as psql does, where the server takes only %s', async (mode, server, outcomes) => {
    const url =
      { TLS: TLS_ONLY, 'plain text': PLAIN_ONLY }[server] ?? TLS_ONLY.replace('127.0.0.1', 'localhost');
    for (const [index, root] of ['', RIGHT, WRONG].entries()) {
      const inUrl = `${url}?sslmode=${mode}${root && `&sslrootcert=${encodeURIComponent(root)}`}`;
      // The URL overrides the variable.
      Object.assign(process.env, {
        PGSSLMODE: mode === 'disable' ? 'require' : 'disable',
        PGSSLROOTCERT: '',
      });
      const found = [psql(inUrl), await ours(inUrl)];
      Object.assign(process.env, { PGSSLMODE: mode, PGSSLROOTCERT: root });
      expect([root, ...found, await ours(url)]).toEqual([root, ...Array(3).fill(outcomes[index])]);
    }
  });

  test('is prefer by default, unless the URL asks for TLS in another way', async () => {
    expect([await ours(TLS_ONLY), await ours(PLAIN_ONLY)]).toEqual(['tls', 'plain']);
    for (const option of [`sslrootcert=${RIGHT}`, 'sslrootcert=system', 'ssl=true']) {
      expect([await ours(`${TLS_ONLY}?${option}`), await ours(`${PLAIN_ONLY}?${option}`)]).toEqual([
        'fails',
        'fails',
      ]);
    }
    expect(await ours(`${TLS_ONLY}?sslmode=no-verify`)).toBe('tls');
  });

  test('is blamed for a refused transport, and the password only for a wrong password', async () => {
    await expectPermanent(`${TLS_ONLY}?sslmode=disable`, /no encryption.*only TLS/);
    for (const mode of ['allow', 'prefer']) {
      await expectPermanent(
        `${TLS_ONLY.replace(password, 'hush')}?sslmode=${mode}`,
        /password authentication.*PGPASSWORD/,
      );
      await expectPermanent(`${TLS_ONLY}?sslmode=${mode}&sslrootcert=${WRONG}`, /self.signed.*sslrootcert/);
    }
  });
});

describe('through PgBouncer', () => {
  const database = (name) => POOLER.replace(/postgres$/, name);

  test('writers that share server connections store and count each row once', async () => {
    const url = `${POOLER}?schema=pooled&sslmode=allow&application_name=me@home`;
    const writers = await Promise.all([open(url), open(url)]);
    await Promise.all(writers.map((sink, id) => sink.write(MESSAGES, [messageRow('both'), messageRow(id)])));
    const sql = "SELECT sum(messages), current_setting('application_name') FROM channel_stats";
    expect((await queryPostgres(url, sql)).rows).toEqual([[3, 'me@home']]);
  });

  test.each([
    ['a wrong password', POOLER.replace(password, 'hush'), /authentication failed.*PGPASSWORD/],
    ['an unknown user', POOLER.replace('chatbeam', 'nobody'), /Check the user/],
    ['a user that only the pooler knows', POOLER.replace(/\/\/.*@/, '//stranger:hush@'), /Check the user/],
    ['an unknown database', database('absent'), /no such database.*pooler/],
    ['a database that only the pooler knows', database('dropped'), /does not exist.*createdb/],
    ['a plain connection', `${POOLER}?sslmode=disable`, /SSL required.*sslmode/],
    ['an option that the pooler lacks', `${POOLER}?options=-c%20work_mem%3D1MB`, /startup parameter.*Remove/],
    ['statement pooling', database('statements'), /pool_mode/],
  ])('%s stops the output', (_, url, pattern) => expectPermanent(url, pattern));

  test('a server that is down is an outage', async () => {
    const error = await failureOf(() => open(database('down')));
    expect(error.cause.code).toBe('08P01');
    expect(error).not.toBeInstanceOf(ChatbeamError);
  });
});
