import { expectTables, GRAPHS, pipelineOf, VISITS_PROGRAM } from '../support/graphs.js';
import { JOB_ENV, newStore, onSharedFlink, startJob, viewsOf } from '../support/jobs.js';
import { startPrism } from '../support/prism.js';
import { EMOTES, recordsOf, windowedChat } from '../support/windowed-chat.js';
import { workspace } from '../support/workspace.js';

jest.setTimeout(600_000);

const [space, chat, graphs] = [workspace(), windowedChat(1500), Object.values(GRAPHS)];
space.file('in/a.jsonl', recordsOf(chat.slice(0, 900)));
space.file('in/b.jsonl', recordsOf(chat.slice(700).reverse()));
const pipeline = pipelineOf(space, graphs);

let prism;
let first;
beforeAll(async () => void (prism = await startPrism()));
afterAll(() => prism?.stop());

const RUNNERS = [
  ['the direct runner', () => ({ db: ':memory:' })],
  ['Prism', () => ({ runner: 'portable', jobEndpoint: prism.endpoint })],
];

test.each([...RUNNERS, ['Flink', () => ({ runner: 'flink', parallelism: 2 })]])(
  'a graph of many branches gives the tables of an independent count on %s',
  async (_, runner) => {
    const [store, routed] = [newStore(), newStore()];
    const options = { emotes: { global: EMOTES }, route: routed.url };
    const job = startJob({ inputs: ['in'], pipeline, options, out: store.url, ...runner() }, space.folder);
    expect(await job.ended).toMatchObject({ read: 1700, duplicates: 200 });

    await expectTables(store, graphs, chat);
    expect(await store.count('messages')).toBe(1500);
    expect((await routed.rows('SELECT id FROM messages')).flat().sort()).toEqual(
      chat.flatMap(({ id, channel }) => (channel === 'heron' && id !== 'w7' ? id : [])).sort(),
    );
    expect(await routed.rows('SELECT stage FROM dead_letters')).toEqual([['picky']]);
    const views = await viewsOf(store);
    expect(views).toEqual((first ??= views));
  },
);

test.each([...RUNNERS, ['Flink', () => onSharedFlink(2)]])(
  'a program with sessions runs unchanged on %s',
  async (_, runner) => {
    const store = newStore();
    await VISITS_PROGRAM.run({ input: 'in', out: store.url, ...runner() }, space.folder, JOB_ENV);
    await expectTables(store, [VISITS_PROGRAM], chat);
  },
);
