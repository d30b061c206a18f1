// The graphs of test/fixtures/graphs, each with the rows that it must give.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { sessionsOf, topEmotesOf } from './windowed-chat.js';

const HOUR = 3_600_000;
const TEAMS = { otter: 'river', heron: 'river' };
const millis = (column) => `(extract(epoch FROM ${column}) * 1000)::bigint`;
const [START, END] = ['window_start', 'window_end'].map(millis);
const fixture = (name) => join(__dirname, '..', 'fixtures', 'graphs', name);

/** The records that give each key, with the key's parts. */
function groups(chat, keyOf) {
  const keys = new Set<string>(chat.map((one) => JSON.stringify(keyOf(one))));
  return [...keys].map((key) => [JSON.parse(key), chat.filter((one) => JSON.stringify(keyOf(one)) === key)]);
}

const VISITS = { [`SELECT username, ${START}, ${END}, messages FROM visits`]: sessionsOf };

/** A program that makes its own graph and run. */
export const VISITS_PROGRAM = {
  expected: VISITS,
  run: (settings, cwd, env = {}) =>
    promisify(execFile)(process.execPath, [fixture('visits.mjs'), JSON.stringify(settings)], {
      cwd,
      env: { ...process.env, ...env },
    }),
};

/** `file` exports a function of the messages. `expected` maps a query to a function from the chat to its rows. */
export const GRAPHS = {
  windows: {
    file: fixture('windows.ts'),
    expected: {
      ...VISITS,
      [`SELECT ${START}, place, emote, uses FROM top_ten`]: topEmotesOf,
    },
  },
  sideInput: {
    file: fixture('side-input.ts'),
    expected: {
      [`SELECT team, ${START}, chatters FROM team_hours`]: (chat) =>
        groups(chat, ({ channel, ts }) => [TEAMS[channel] ?? 'none', ts - (ts % HOUR)]).map(
          ([key, records]) => [...key, new Set(records.map(({ user }) => user)).size],
        ),
    },
  },
  batch: {
    file: fixture('batch.ts'),
    expected: {
      'SELECT channel, missing FROM goals': (chat) => [
        ['silent', 5],
        ...groups(chat, ({ channel }) => channel).map(([name, { length }]) => [
          name,
          (name === 'otter' ? 2 ** 40 : 0) - length,
        ]),
      ],
      [`SELECT username, ${millis('ts')} FROM firsts`]: (chat) =>
        groups(chat, ({ user }) => user).map(([user, records]) => [
          user,
          Math.min(...records.map(({ ts }) => ts)),
        ]),
    },
  },
};

/** Writes a pipeline file in which each graph is a branch of the deduplicated messages. */
export function pipelineOf(space, graphs): string {
  space.file('teams.csv', Object.entries(TEAMS).join('\n'));
  return space.file(
    'branches.ts',
    `import { dedup, emotes } from 'chatbeam';
     ${graphs.map(({ file }, at) => `import branch${at} from ${JSON.stringify(file)};`).join('\n')}
     export default (input, options) => {
       const messages = input.apply(dedup()).apply(emotes(options.emotes));
       ${graphs.map((_, at) => `branch${at}(messages, options);`).join('\n')}
       return messages;
     };`,
  );
}

/** Checks a store's tables against the independent counts. */
export async function expectTables(store, graphs, chat): Promise<void> {
  const lines = (rows) => rows.map((row) => row.join(' ')).sort();
  for (const [sql, rowsOf] of graphs.flatMap(({ expected }) => Object.entries(expected))) {
    expect([sql, lines(await store.rows(sql))]).toEqual([sql, lines(rowsOf(chat))]);
  }
}
