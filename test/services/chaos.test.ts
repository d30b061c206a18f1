// The short form of `npm run chaos`, which sets CHAOS_KILLS. The seed fixes the chat, the faults and their
// delays, but not how far a run has got by then.
import { join } from 'node:path';
import { runRound } from '../support/chaos/campaign.js';
import { fileInput, kafkaInput, pubSubInput } from '../support/chaos/inputs.js';

// Jest cannot compile the client's ES modules, so Node loads them.
jest.mock('@platformatic/kafka', () => jest.requireActual('../support/native-kafka.js').kafka);

const KILLS = Number(process.env.CHAOS_KILLS ?? 5);
const SEED = Number(process.env.CHAOS_SEED ?? 1);
const KILLS_A_ROUND = 25;
jest.setTimeout(900_000 + KILLS * 30_000);

const tally = {};
afterAll(() => process.stderr.write(`Chaos with seed ${SEED}: ${JSON.stringify(tally)}\n`));

test.concurrent.each([
  // A stateful step has files sorted first, which changes when their positions are committed.
  ['files', 0.2, fileInput, false],
  ['sorted files', 0.2, fileInput, true],
  ['Pub/Sub', 0.4, pubSubInput, true],
  ['Kafka', 0.2, kafkaInput, true],
])('from %s, every store ends as after a clean run', async (name, share, input, hasStep) => {
  for (let left = Math.ceil(KILLS * share); left > 0; left -= KILLS_A_ROUND) {
    const seed = SEED * 100_000 + name.charCodeAt(0) * 1000 + left;
    expect(await runRound(input, { seed, kills: Math.min(left, KILLS_A_ROUND), hasStep, tally })).toEqual([]);
  }
});

test('the campaign fails when a batch is acknowledged before its commit', async () => {
  const broken = join(__dirname, '../support/chaos/early-acknowledgement.cjs');
  const found = await runRound(pubSubInput, {
    seed: 7,
    kills: 1,
    env: { NODE_OPTIONS: `--require "${broken}"` },
  });
  expect(found).toContainEqual(expect.stringMatching(/^DuckDB, SELECT \* FROM messages/));
});
