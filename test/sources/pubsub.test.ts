import { status } from '@grpc/grpc-js';
import { sleep } from '../../model/backoff.js';
import { ChatbeamError } from '../../model/errors.js';
import { Rejected } from '../../model/outcome.js';
import { openPubSub } from '../../sources/pubsub/source.js';
import { until, useFakePubSub } from '../support/fake-pubsub.js';
import { sourceContract } from '../support/source-contract.js';

const opened = [];
afterEach(() => Promise.all(opened.splice(0).map((source) => source.close())));
const fake = useFakePubSub();

sourceContract('A subscription', () => ({
  input: fake.subscription.url,
  add: (payload) => fake.topic.publish(payload),
}));

async function open(url = fake.subscription.url, { context = {}, ...options } = {}) {
  const warnings = [];
  const source = await openPubSub(
    url,
    {
      batchSize: 50_000,
      warn: (line) => warnings.push(line),
      fail: (line) => warnings.push(line),
      ...context,
    },
    { retryMilliseconds: 5, ...options },
  );
  opened.push(source);
  return { source, warnings };
}

/** Opens the subscription and reads it in the background, acknowledging nothing. */
async function start(options = {}) {
  const { source, warnings } = await open(undefined, options);
  const stop = new AbortController();
  const chunks = [];
  const ended = (async () => {
    for await (const chunk of source.read(stop.signal)) chunks.push(chunk);
  })();
  ended.catch(() => {});
  const items = () => chunks.flatMap((chunk) => chunk.items);
  let acknowledged = 0;
  return {
    source,
    warnings,
    chunks,
    items,
    ended,
    abort: () => stop.abort(),
    received: (count) => until(() => items().length >= count),
    acknowledge: () =>
      Promise.all(
        chunks.slice(acknowledged, (acknowledged = chunks.length)).map((chunk) => chunk.acknowledge()),
      ),
  };
}

function fill(count, text = 'hello') {
  for (let n = 0; n < count; n++) fake.topic.publish(JSON.stringify({ text }));
}

describe('decoding', () => {
  test('takes the id and time from the payload, else the attributes, else the delivery', async () => {
    const [stated, published] = [1_700_000_001_000, 1_700_000_002_345];
    const attributes = { id: 'attribute', ts: String(stated) };
    fake.topic.publish('{"id":"own","ts":1700000000000,"text":"a"}', attributes, published);
    fake.topic.publish('{"text":"b"}', attributes, published);
    const messageIds = ['', 'soon', '-5', '1e3', '9'.repeat(16)].map((ts) =>
      fake.topic.publish('{"text":"c"}', { id: '', ts }, published),
    );
    const reader = await start();
    await reader.received(7);
    expect(
      reader
        .items()
        .map(({ id, ts }) => `${id} ${ts}`)
        .sort(),
    ).toEqual(
      ['own 1700000000000', `attribute ${stated}`, ...messageIds.map((id) => `${id} ${published}`)].sort(),
    );
    expect(reader.source).toMatchObject({ name: fake.subscription.url, bounded: false });
  });

  test('makes dead letters of bad records, and acknowledges them too', async () => {
    fake.topic.publish('{"text": "cut sho');
    fake.topic.publish(Buffer.from([0x7b, 0xff, 0xfe, 0x7d]));
    fake.topic.publish(JSON.stringify({ text: 'x'.repeat(5_000_000) }));
    const reader = await start();
    await reader.received(3);
    expect(reader.items().map((item) => item instanceof Rejected)).toEqual([true, true, true]);
    await reader.acknowledge();
    await until(() => fake.subscription.acked === 3);
    expect(fake.subscription.unacked).toBe(0);
  });

  test('keeps a payload once, however many records it holds', async () => {
    const payload = '[{"text":"one"},{"text":"two"}]';
    fake.topic.publish(payload);
    const reader = await start({ context: { keepPayloads: true } });
    await reader.received(2);
    expect(reader.chunks[0].payloads).toEqual([Buffer.from(payload), null]);
  });
});

describe('opening', () => {
  const failure = async (url?) => {
    const error = await open(url).catch((error) => error);
    expect(error).toBeInstanceOf(ChatbeamError);
    expect(error.message).not.toContain('\n');
    return error.message;
  };

  test.each([
    'pubsub:',
    'pubsub:chat',
    'pubsub:projects/p/subscriptions/',
    'pubsub:projects/p/subscriptions/a\nb',
  ])('refuses %j', async (url) =>
    expect(await failure(url)).toContain('Write pubsub:projects/PROJECT/subscriptions/NAME.'),
  );

  test('tells a topic from a subscription', async () => {
    expect(await failure(fake.topic.url)).toContain('names a topic, where a subscription is needed');
  });

  test('names a missing subscription', async () => {
    expect(await failure(`${fake.subscription.url}2`)).toMatch(
      /subscriptions\/chat2 does not exist.*create it/,
    );
  });

  test('names the role that is missing', async () => {
    fake.server.denied.add('Pull');
    expect(await failure()).toContain('roles/pubsub.subscriber');
  });

  test.each([
    [status.UNAUTHENTICATED, 'Request had invalid authentication credentials.', 'application-default login'],
    [
      status.UNKNOWN,
      'Getting metadata from plugin failed with error: invalid_grant',
      'application-default login',
    ],
    [status.PERMISSION_DENIED, 'Cloud Pub/Sub API has not been used in project 1', 'gcloud services enable'],
    [status.FAILED_PRECONDITION, 'The subscription is detached.', 'is a pull subscription'],
  ])('gives the remedy for code %i, %j', async (code, details, remedy) => {
    fake.server.failNext('Pull', { code, details });
    expect(await failure()).toContain(remedy);
  });

  test('names an emulator that is out of reach', async () => {
    fake.server.setDown(true);
    expect(await failure()).toContain(
      `Cannot reach the Pub/Sub emulator at ${fake.server.env.PUBSUB_EMULATOR_HOST}`,
    );
  });

  test('names a missing key file', async () => {
    delete process.env.PUBSUB_EMULATOR_HOST;
    process.env.GOOGLE_APPLICATION_CREDENTIALS = '/nonexistent/key.json';
    try {
      expect(await failure()).toContain('Cannot use the Google Cloud credentials in /nonexistent/key.json');
    } finally {
      delete process.env.GOOGLE_APPLICATION_CREDENTIALS;
    }
  });

  test('needs no more than the subscriber role, and outlasts a hiccup', async () => {
    fake.server.denied.add('GetSubscription').add('GetTopic');
    fake.server.failNext('Pull', { code: status.UNAVAILABLE, details: 'Try again.' });
    fill(1);
    const reader = await start();
    await reader.received(1);
    expect(reader.items()).toMatchObject([{ text: 'hello' }]);
  });
});

describe('while nothing is acknowledged', () => {
  test('holds two batches, and goes on when they are', async () => {
    fill(3700);
    const reader = await start({ context: { batchSize: 1500 } });
    await reader.received(3000);
    await sleep(100);
    expect(fake.subscription).toMatchObject({ delivered: 3000, outstanding: 3000, acked: 0 });
    expect(Math.max(...reader.chunks.map((chunk) => chunk.items.length))).toBeLessThanOrEqual(1500);

    await reader.acknowledge();
    await reader.received(3700);
    await reader.acknowledge();
    await reader.source.close();
    expect(fake.subscription).toMatchObject({ delivered: 3700, acked: 3700, unacked: 0 });
  });

  test('stops at the limit on bytes', async () => {
    fill(500, 'x'.repeat(1000));
    const reader = await start({ maxBytes: 5000 });
    await reader.received(5);
    await sleep(100);
    expect(fake.subscription.delivered).toBeLessThan(100);
    await until(() => (reader.acknowledge(), fake.subscription.acked === 500));
  });

  test('keeps renewing the leases, even after a renewal fails', async () => {
    fake.subscription = fake.server.createSubscription(fake.topic, 'brief', { deadlineSeconds: 1 });
    fake.server.failNext('ModifyAckDeadline', { code: status.UNAVAILABLE, details: 'Try again.' });
    fill(1);
    const reader = await start({ leaseSeconds: 2, checkMilliseconds: 20 });
    await until(() => fake.server.calls.ModifyAckDeadline >= 4);
    expect(fake.subscription).toMatchObject({ delivered: 1, outstanding: 1 });
    expect(reader.items()).toHaveLength(1);
  });
});

describe('faults', () => {
  test('it reconnects after an outage, warns once, and gives a redelivery the same id', async () => {
    fill(3);
    const reader = await start();
    await reader.received(3);
    fake.server.setDown(true);
    await until(() => reader.warnings.length > 0);
    await sleep(50);
    fake.server.setDown(false);
    await reader.received(6);
    const ids = reader.items().map(({ id }) => id);
    expect(ids.slice(3).sort()).toEqual(ids.slice(0, 3).sort());
    expect(reader.warnings).toEqual([expect.stringMatching(/^Cannot reach .* Trying again\.$/)]);
    await reader.acknowledge();
    await reader.source.close();
    expect(fake.subscription.unacked).toBe(0);
  });

  test('a pull that times out is a quiet subscription', async () => {
    const { source, warnings } = await open();
    fake.server.failNext('Pull', ...Array(8).fill({ code: status.DEADLINE_EXCEEDED, details: 'Deadline' }));
    fill(1);
    for await (const chunk of source.read(new AbortController().signal)) {
      expect(chunk.items).toHaveLength(1);
      break;
    }
    expect(warnings).toEqual([]);
  });

  test('a subscription that is deleted stops the reading', async () => {
    const reader = await start();
    fake.server.delete(fake.subscription);
    await expect(reader.ended).rejects.toThrow(ChatbeamError);
    await expect(reader.ended).rejects.toThrow('does not exist');
  });

  test('a failed acknowledgement is sent again', async () => {
    fake.server.failNext('Acknowledge', { code: status.UNAVAILABLE, details: 'Try again.' });
    fill(3);
    const reader = await start();
    await reader.received(3);
    await reader.acknowledge();
    await reader.source.close();
    expect(fake.subscription.acked).toBe(3);
    expect(reader.warnings).toEqual([]);
  });

  test("an exactly-once subscription's verdicts are followed id by id", async () => {
    const refusal = (verdicts) => ({ code: status.INVALID_ARGUMENT, details: 'Some ids failed.', verdicts });
    fake.server.failNext(
      'Acknowledge',
      refusal(([a, b]) => ({
        [a]: 'TRANSIENT_FAILURE_UNORDERED_ACK_ID',
        [b]: 'PERMANENT_FAILURE_INVALID_ACK_ID',
      })),
    );
    fill(2);
    const reader = await start();
    await reader.received(2);
    await reader.acknowledge();
    await until(() => fake.subscription.acked === 1);

    fake.server.failNext(
      'Acknowledge',
      refusal(([a]) => ({ [a]: 'PERMANENT_FAILURE_INVALID_ACK_ID' })),
    );
    for (const count of [3, 4]) {
      const calls = fake.server.calls.Acknowledge;
      fake.subscription.release();
      await reader.received(count);
      await reader.acknowledge();
      await until(() => fake.server.calls.Acknowledge > calls);
    }
    await until(() => fake.subscription.unacked === 0);
    expect(reader.warnings).toEqual([expect.stringContaining('counted as duplicates')]);
  });
});

describe('stopping', () => {
  test('acknowledging works after the abort, and closing hands back the rest', async () => {
    fill(5);
    const reader = await start({ context: { batchSize: 1 } });
    await reader.received(5);
    reader.abort();
    await reader.ended;
    await reader.chunks[0].acknowledge();
    await reader.chunks[1].acknowledge();
    await reader.source.close();
    expect(fake.subscription).toMatchObject({ acked: 2, outstanding: 0, unacked: 3 });
    // The fake would also release them when the connection ends, and Pub/Sub would not.
    expect(fake.server.calls.ModifyAckDeadline).toBeGreaterThan(0);
  });

  test('closing gives up on a server that is down, and says so', async () => {
    fill(1);
    const reader = await start({ closeMilliseconds: 50, retryMilliseconds: 60_000 });
    await reader.received(1);
    fake.server.setDown(true);
    await reader.acknowledge();
    await reader.source.close();
    await reader.ended;
    expect(reader.warnings).toContainEqual(expect.stringContaining('did not take some acknowledgements'));
  });
});
