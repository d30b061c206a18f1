import { read, write } from 'chatbeam';
import {
  CHAT,
  exampleFile,
  EXPECTED,
  expectRows,
  PROFANE,
  startUsersService,
  writeInputs,
} from './support/examples.js';
import { EMOTES } from './support/windowed-chat.js';
import { workspace } from './support/workspace.js';

const home = process.cwd();
let users;
beforeAll(async () => {
  users = await startUsersService();
  process.env.USERS_URL = users.url;
});
afterEach(() => process.chdir(home));
afterAll(() => users.stop());

async function run(name, space, out = []) {
  const { default: pipeline } = await import(exampleFile(name));
  writeInputs(space);
  process.chdir(space.folder);
  const options = { emotes: { global: EMOTES } };
  return space.runGraph((root) => pipeline(root.apply(read('in')), options).apply(write(out)));
}

test.each(Object.keys(EXPECTED))(
  '%s gives an independent count, and a second run changes nothing',
  async (name) => {
    const space = workspace();
    expect(await run(name, space)).toMatchObject({ duplicates: 30, rejected: 0 });
    await expectRows(EXPECTED[name], space.table);
    expect(await run(name, space)).toMatchObject({ stored: 0, rejected: 0 });
    await expectRows(EXPECTED[name], space.table);
    expect(space.warnings).toEqual([]);
  },
);

test('routing sends each message to one output', async () => {
  const space = workspace();
  await run('routing', space, ['jsonl:clean']);
  const ids = (folder) => space.lines(`${folder}/messages.jsonl`).map(({ id }) => id);
  expect(ids('review').sort()).toEqual(PROFANE.toSorted());
  expect([...ids('clean'), ...PROFANE].sort()).toEqual(CHAT.map(({ id }) => id).sort());
});
