import {
  CHAT,
  exampleFile,
  EXPECTED,
  expectRows,
  PROFANE,
  startUsersService,
  writeInputs,
} from '../support/examples.js';
import { newStore, onSharedFlink, startJob } from '../support/jobs.js';
import { startPrism } from '../support/prism.js';
import { EMOTES } from '../support/windowed-chat.js';
import { workspace } from '../support/workspace.js';
import { readdirSync } from 'node:fs';

jest.setTimeout(600_000);

let prism, users;
beforeAll(async () => void ([prism, users] = await Promise.all([startPrism(), startUsersService()])));
afterAll(() => Promise.all([prism?.stop(), users?.stop()]));

/** One example after another, since a runner takes far longer to start than to run them. */
const NAMES = [...Object.keys(EXPECTED), 'routing'];
const PIPELINE = `
  ${NAMES.map((name, at) => `import example${at} from ${JSON.stringify(exampleFile(name))};`).join('\n')}
  export default (input, options) =>
    [${NAMES.map((_, at) => `example${at}`)}].reduce((messages, example) => example(messages, options), input);`;

test.each([
  ['the direct runner', () => ({ db: ':memory:' })],
  ['Prism', () => ({ runner: 'portable', jobEndpoint: prism.endpoint })],
  ['Flink', () => onSharedFlink(1)],
])('the examples give the tables of an independent count on %s', async (_, runner) => {
  const [space, store] = [workspace(), newStore()];
  writeInputs(space);
  const pipeline = space.file('all.ts', PIPELINE);
  const job = { inputs: ['in'], pipeline, options: { emotes: { global: EMOTES } }, out: store.url };
  const { ended } = startJob({ ...job, ...runner() }, space.folder, { USERS_URL: users.url });
  expect(await ended).toMatchObject({ duplicates: 30, rejected: 0 });

  const review = readdirSync(space.path('review'))
    .filter((name) => name.startsWith('messages'))
    .flatMap((name) => space.lines(`review/${name}`));
  expect(review.map(({ id }) => id).sort()).toEqual(PROFANE.toSorted());
  expect(await store.count('messages')).toBe(CHAT.length + 4 - PROFANE.length);
  // Routing has sent the profane messages elsewhere. With them, the store has all that the counts expect.
  const routed = review.map(({ id, username, ts, country, is_first }) => ({
    id,
    username,
    ts,
    country,
    is_first,
  }));
  const all = `WITH messages AS (
    SELECT id, username, ts, country, is_first, campaign, score FROM messages UNION ALL
    SELECT *, NULL, NULL FROM json_to_recordset('${JSON.stringify(routed)}')
      AS (id text, username text, ts timestamptz, country text, is_first boolean))`;
  for (const expected of Object.values(EXPECTED))
    await expectRows(expected, (sql) => store.rows(`${all} ${sql}`));
});
