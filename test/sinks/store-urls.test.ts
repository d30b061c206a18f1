import { ChatbeamError } from '../../model/errors.js';
import { createSink } from '../../sinks/index.js';
import { failureOf } from '../support/sink-contract.js';

// Nothing here connects: a sink does that when it is opened.
const create = (url) => createSink(url, { warn() {} });

test.each([
  ['postgres://ann:hush@127.0.0.1:5/chat', 'postgres://127.0.0.1:5/chat'],
  ['postgresql://ann:hu@sh@127.0.0.1:5/chat?schema=public', 'postgres://127.0.0.1:5/chat'],
  ['postgres://127.0.0.1:5/chat?password=hush&schema=Live', 'postgres://127.0.0.1:5/chat?schema=Live'],
  ['mongodb://ann:hush@127.0.0.1:5,127.0.0.1:6/chat?replicaSet=r', 'mongodb://127.0.0.1:5,127.0.0.1:6/chat'],
  ['mongodb://127.0.0.1:5/?tlsCertificateKeyFilePassword=hush', 'mongodb://127.0.0.1:5/chatbeam'],
  ['mongodb+srv://ann:hush@db.chat.invalid/chat', 'mongodb+srv://db.chat.invalid/chat'],
  ['mongodb://ann:hush==@127.0.0.1:5/?ssl=true&appName=@ann@', 'mongodb://127.0.0.1:5/chatbeam'],
  [
    'mongodb://127.0.0.1:5/chat?appName=@ann@&tlsCertificateKeyFilePassword=a@hush',
    'mongodb://127.0.0.1:5/chat',
  ],
  ['postgres://127.0.0.1:5/chat?user=ann@db&password=a@hush', 'postgres://127.0.0.1:5/chat'],
  [
    'cassandra://ann:hu@sh@127.0.0.1:5,127.0.0.1:6/chat?datacenter=east&tls=true',
    'cassandra://127.0.0.1:5,127.0.0.1:6/chat',
  ],
])('%s is named without its secret', async (url, name) => {
  expect((await create(url)).name).toBe(name);
});

test.each([
  ['postgres:ann:hush', /not a PostgreSQL URL/],
  ['postgres://ann:12/hush@127.0.0.1/chat', /percent-encode/],
  ['postgres://ann:12?hush@127.0.0.1/chat', /percent-encode/],
  ['postgres://ann:hush@127.0.0.1:port/chat', /not a PostgreSQL URL/],
  ['postgres://ann:hush@127.0.0.1/chat?schema=', /cannot name a PostgreSQL schema/],
  [`postgres://ann:hush@127.0.0.1/chat?schema=${'s'.repeat(64)}`, /1 to 63 bytes/],
  ['postgres://ann:hush@127.0.0.1/chat?sslrootcert=absent.pem', /absent\.pem/],
  ['mongodb://ann:12/hush@127.0.0.1/chat', /percent-encode/],
  ['mongodb://ann:hush@/chat', /not a MongoDB URL/],
  ['mongodb://ann:hush@127.0.0.1:port/chat', /not a MongoDB URL/],
  ['mongodb://ann:hush@127.0.0.1/chat?colour=red', /an unknown option/],
  ['postgres://ann:hush@127.0.0.1/chat?sslmode=required', /sslmode must be/],
  ['postgres://ann:hush@127.0.0.1/chat?sslmode=require&sslrootcert=system', /needs sslmode=verify-full/],
  ['cassandra://ann:hush@127.0.0.1', /not a Cassandra URL/],
  ['cassandra://ann:hush@127.0.0.1/chat?tls=yes', /not a Cassandra URL/],
  ['cassandra://ann:hush@127.0.0.1/chat?ssl=true', /not a Cassandra URL/],
  ['cassandra://ann:hush@127.0.0.1:port/chat', /not a Cassandra URL/],
  ['cassandra://ann:hush%@127.0.0.1/chat', /percent-encode/],
  ...['postgres', 'mongodb', 'cassandra'].flatMap((scheme) =>
    ['12/hush?a=b', 'a@hush?a=b', 'hush?appName=b', '12?hush', 'a/hush'].map((password): [string, RegExp] => [
      `${scheme}://ann:${password}@127.0.0.1/chat?appName=@ann@`,
      /percent-encode/,
    ]),
  ),
])('%s is refused without its secret', async (url, problem) => {
  const error = await failureOf(() => create(url));
  expect(error).toBeInstanceOf(ChatbeamError);
  expect(error.message).toMatch(problem);
  expect(error.message).not.toContain('hush');
});
