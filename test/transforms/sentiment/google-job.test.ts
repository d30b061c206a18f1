import { useFakeDataflow } from '../../support/fake-dataflow.js';
import { shareBudgetsIn } from '../../../clients/budget.js';
import { CODE_URL_OPTION, fetchStaged, sha256 } from '../../../runners/dataflow/worker.js';
import { billedUnits } from '../../support/language-bill.js';
import { chat, open, startFake } from './harness.js';

const google = useFakeDataflow();
const TOTAL = 'gs://staging/tmp/chatbeam/sentiment-units';
const { texts } = chat(6);
const alone = (maxUnits) => ({ batching: false, maxUnits });

/** Starts up as a worker of a Dataflow job does. */
async function joinJob() {
  const code = Buffer.from('code');
  const url = `gs://staging/tmp/chatbeam/code-${sha256(code)}`;
  google.fake.objects.set(url, code);
  await fetchStaged((name) => (name === CODE_URL_OPTION ? url : undefined));
}
afterEach(() => shareBudgetsIn(undefined));

test('a quiet stream is billed within 1.2 times of full packing', async () => {
  const { units, packed } = await billedUnits(10, 1500);
  expect(units / packed).toBeLessThan(1.2);
  const eager = await billedUnits(10, 100, 1000);
  expect(eager.units / eager.packed).toBeGreaterThan(2);
});

test('the copies of a step in one worker share its cap', async () => {
  const [fake, worker] = [await startFake(), {}];
  for (let copy = 0; copy < 2; copy++) await (await open(alone(8), {}, worker)).score(texts);
  expect(fake.units).toBe(8);
});

test("a Dataflow job's cap holds across its workers and their restarts, until it is raised", async () => {
  const fake = await startFake();
  await joinJob();
  const workers = await Promise.all([0, 1].map(() => open(alone(8))));
  await Promise.all(workers.map(({ score }) => score(texts)));
  expect(fake.units).toBe(8);

  const restarted = await open(alone(8));
  expect(await restarted.score(['good'])).toEqual(['spending cap']);
  expect(restarted.warnings).toEqual([expect.stringContaining(TOTAL)]);
  await (await open(alone(10))).score(texts);
  expect([fake.units, String(google.fake.objects.get(TOTAL))]).toEqual([10, '10']);
});

test('a claim whose answer is lost is wasted, and never spent twice', async () => {
  const fake = await startFake();
  await joinJob();
  google.fake.fail(/^POST/, 503, { times: 1, afterwards: true });
  await (await open(alone(3))).score(texts);
  expect([fake.units, String(google.fake.objects.get(TOTAL))]).toEqual([2, '3']);
});

test('a worker that cannot keep the total spends nothing', async () => {
  const fake = await startFake();
  await joinJob();
  google.fake.objects.set(TOTAL, Buffer.from('many'));
  await expect((await open(alone(3))).score(texts)).rejects.toThrow('does not hold a number');
  google.fake.objects.delete(TOTAL);
  google.fake.fail(/^POST/, 403);
  await expect((await open(alone(3))).score(texts)).rejects.toThrow('roles/storage.objectUser');
  expect(fake.units).toBe(0);
});
