import { once } from 'node:events';
import { createServer } from 'node:http';
import { FinalError, withCallPolicy } from '../../beam/step-calls.js';
import { defineStep } from '../../beam/step.js';
import { record, workspace } from '../support/workspace.js';

let answer;
let calls;
const server = createServer((request, response) => {
  calls.push({ ids: request.url.slice(1), at: performance.now() });
  answer(response, request.url.slice(1));
});
beforeAll(() => once(server.listen(0, '127.0.0.1'), 'listening'));
beforeEach(() => void (calls = []));
afterAll(() => server.close().closeAllConnections());

async function ask(ids, signal) {
  const response = await fetch(`http://127.0.0.1:${server.address().port}/${ids}`, { signal });
  if (response.status === 404) throw new FinalError('unknown');
  if (!response.ok) throw new Error(`HTTP ${response.status}`, { cause: response });
}

let steps = 0;
const single = (policy) => ({
  name: `ask-${++steps}`,
  ...policy,
  async process(message, _, { signal }) {
    message.text += '!';
    await ask(message.id, signal);
    return message;
  },
});
const batched = (policy) => ({
  name: `ask-${++steps}`,
  ...policy,
  processBatch: (messages, _, { signal }) =>
    ask(
      messages.map(({ id }) => id),
      signal,
    ).then(() => messages),
});

const space = workspace();
let ids = 0;
function run(definition, count, options = {}) {
  const records = Array.from({ length: count }, () => record(++ids));
  return space.run(records, (messages) => messages.apply(defineStep(definition)()), options);
}

function callAlone(definition, id, signal = new AbortController().signal) {
  const step = withCallPolicy(definition);
  return Promise.all([id].flat().map((id) => step.process({ id }, undefined, { count() {}, signal })));
}

const retry = { attempts: 3, delay: 1 };

test('fifteen passing 503s leave all 60 messages stored, each changed once', async () => {
  answer = (response) => response.writeHead(calls.length <= 15 ? 503 : 200).end();
  const summary = await run(single({ retry: { attempts: 16, delay: 1, maxDelay: 5 } }), 60);
  expect(summary).toMatchObject({ stored: 60, rejected: 0, counters: { [`ask-${steps}: retries`]: 15 } });
  expect(await space.table('SELECT DISTINCT text FROM messages')).toEqual([['hi!']]);
});

test('a final error is not retried, and a call that hangs is aborted and tried again', async () => {
  const [unknown, hanging] = [String(ids + 1), String(ids + 2)];
  const closed = [];
  answer = (response, id) => {
    if (id === hanging) closed.push(once(response, 'close'));
    else response.writeHead(id === unknown ? 404 : 200).end();
  };
  const summary = await run(single({ retry: { attempts: 2, delay: 1 }, timeout: '1s' }), 3);
  expect(summary).toMatchObject({ stored: 1, rejected: 2, counters: { [`ask-${steps}: timeouts`]: 2 } });
  expect(await Promise.all(closed)).toHaveLength(2);
  expect(calls.filter((call) => call.ids === unknown)).toHaveLength(1);
  expect(
    await space.table(`SELECT detail FROM dead_letters WHERE stage = 'ask-${steps}' ORDER BY 1`),
  ).toEqual([['no answer in 1000 ms (after 2 attempts)'], ['unknown']]);
});

test('a batch is retried whole, and then split to find the element that fails it', async () => {
  const poison = String(ids + 2);
  answer = (response, some) => response.writeHead(some.split(',').includes(poison) ? 500 : 200).end();
  expect(await run(batched({ retry }), 5)).toMatchObject({ stored: 4, rejected: 1 });
  expect(calls).toHaveLength(3 + 4 + 3);
});

test('during an outage, a batch is not tried for each of its elements', async () => {
  answer = (response) => response.writeHead(503).end();
  await expect(run(batched({ retry }), 50)).rejects.toThrow(/rejected 50 of 50 records .* stored none/);
  expect(calls).toHaveLength(3 + 3 * 3);
});

test('Retry-After is waited out', async () => {
  answer = (response) => response.writeHead(calls.length === 1 ? 429 : 200, { 'Retry-After': '0.3' }).end();
  await callAlone(single({ retry }), 'a');
  expect(calls[1].at - calls[0].at).toBeGreaterThanOrEqual(300);
});

test('the rate limit counts retries', async () => {
  answer = (response) => response.writeHead(calls.length <= 2 ? 503 : 200).end();
  const start = performance.now();
  await callAlone(single({ retry, rateLimit: { calls: 2, per: '100ms' } }), ['a', 'b', 'c', 'd']);
  expect(calls).toHaveLength(6);
  expect(performance.now() - start).toBeGreaterThanOrEqual(200);
});

test.each([
  { retry: { attempts: 9, delay: '1h' } },
  { rateLimit: { calls: 1, per: '1h' } },
  { timeout: '1h' },
])('a stop ends the wait of %j, and fails the batch instead of its elements', async (policy) => {
  const stop = new AbortController();
  answer = (response) => {
    if (!policy.timeout) response.writeHead(policy.retry ? 503 : 200).end();
    setTimeout(() => stop.abort(), 20);
  };
  await expect(callAlone(single(policy), ['a', 'b'], stop.signal)).rejects.toMatchObject({
    name: 'ChatbeamError',
    message: expect.stringContaining('was stopped'),
  });
});

test.each([
  [{ retry: 3 }, 'retry.attempts'],
  [{ timeout: 'soon' }, 'timeout soon'],
  [{ timeout: 0 }, 'timeout 0'],
  [{ rateLimit: { calls: 0 } }, 'rateLimit.calls 0'],
])('%j is refused', (policy, words) => {
  expect(() => defineStep(single(policy))).toThrow(words);
});
