import { Pipeline, Root } from '../../beam/sdk.js';
import { Pipeline as PipelineProto } from 'apache-beam/proto/beam_runner_api';
import { externalEnvironment, toPortable } from '../../beam/portable/graph.js';
import { conceal, describeSecret, reveal } from '../../beam/secrets.js';
import { notify } from '../../sinks/announce.js';
import { write } from '../../sinks/write.js';
import { read } from '../../sources/read.js';
import { alerts } from '../../transforms/alerts/index.js';

const SECRET = [
  'postgres://ann:hush@db/chat?schema=a',
  'postgres://ann:h@u/s#h-hush@db/chat',
  'postgres://ann:a?b=hush@db/chat',
  'postgres://db/chat?schema=a&password=hush',
  'mongodb+srv://ann:hush@db/chat',
  'mongodb://db/chat?authMechanismProperties=AWS_SESSION_TOKEN:hush',
  'https://hooks.test/services/hush',
  'slack:https://hooks.test/hush',
];

test.each(SECRET)('%s is in no part of a submitted graph', (url) => {
  const pipeline = new Pipeline();
  const messages = new Root(pipeline).apply(read('chat.jsonl')).apply(alerts({ rulesFrom: url }));
  messages.apply(notify(url));
  messages.apply(write([url, 'jsonl:out']));
  const secrets = {};
  const portable = toPortable(pipeline.getProto(), externalEnvironment('127.0.0.1:1'), secrets);
  const bytes = (proto) => Buffer.from(PipelineProto.toBinary(proto)).toString('latin1');
  expect(bytes(pipeline.getProto()).includes('hush')).toBe(true);
  expect(bytes(portable).includes('hush')).toBe(false);
  expect(secrets).toEqual({ CHATBEAM_SECRET_1: url });
});

test('a worker gets each secret back, and only from the right variable', () => {
  const json = JSON.stringify({ options: { outputs: SECRET, nested: { database: SECRET[0] } } });
  const secrets = {};
  const hidden = conceal(json, secrets);
  expect(hidden).not.toContain('hush');
  expect(reveal(hidden, secrets)).toBe(json);
  expect(() => reveal(hidden, {})).toThrow(
    "This worker's CHATBEAM_SECRET_1 is not set. Set it to the whole URL of postgres://db/chat?schema=a, with its secret.",
  );
  expect(() => reveal(hidden, { CHATBEAM_SECRET_1: SECRET[4] })).toThrow('is another address');
});

test("a step's own key, webhook or nested address is taken out too, and is described without being shown", () => {
  const options = {
    apiKey: 'hush1',
    webhook: SECRET[6],
    db: { at: SECRET[3] },
    feed: ['https://a.test/?token=hush'],
  };
  const [json, secrets] = [JSON.stringify({ options }), {}];
  const hidden = conceal(json, secrets);
  expect(hidden).not.toContain('hush');
  expect(reveal(hidden, secrets)).toBe(json);
  expect(Object.entries(secrets).map(([name, value]) => `${name}: ${describeSecret(name, value)}`)).toEqual([
    'CHATBEAM_SECRET_1_apiKey: the value of the step option apiKey',
    'CHATBEAM_SECRET_2: the whole URL of https://hooks.test',
    'CHATBEAM_SECRET_3: the whole URL of postgres://db/chat',
    'CHATBEAM_SECRET_4: the whole URL of https://a.test',
  ]);
  expect(() => reveal(hidden, {})).toThrow(
    '_apiKey is not set. Set it to the value of the step option apiKey.',
  );
});

test("addresses without a secret, and users' text, stay as they are", () => {
  const json = JSON.stringify({
    options: {
      outputs: [
        'postgres://ann@db:5432/chat',
        'kafka://a:9092,b:9092/chat?sasl=plain',
        'jsonl:out',
        'bigquery:p.d',
      ],
      rules: [{ regex: 'https://clips' }, { filter: { url: ['https://example.test/a?keyword=b'] } }],
      columns: { token: 'string' },
    },
  });
  expect(conceal(json, {})).toBe(json);
});

test('a runner that cannot read a queue says so before it submits', () => {
  const pipeline = new Pipeline();
  new Root(pipeline).apply(read(['kafka://127.0.0.1:1/chat', 'chat.jsonl'])).apply(write('jsonl:out'));
  expect(() => toPortable(pipeline.getProto(), externalEnvironment('127.0.0.1:1'))).toThrow(
    'This runner has no way to read kafka://127.0.0.1:1/chat.',
  );
});
