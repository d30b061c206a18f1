// The pipelines of examples/, with their inputs and the rows that an independent count gives for each.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { sessionsOf, topEmotesOf, windowedChat } from './windowed-chat.js';

const HOUR = 3_600_000;
const millis = (column) => `(extract(epoch FROM ${column}) * 1000)::bigint`;
const [START, END] = ['window_start', 'window_end'].map(millis);

export const CHAT = windowedChat(240).map((one, at) => ({
  ...one,
  text: at % 40 === 0 ? `shit ${one.text}` : one.text,
}));
export const PROFANE = CHAT.filter(({ text }) => text.startsWith('shit')).map(({ id }) => id);
const TEAMS = { user0: 'river', user1: 'river', user2: 'hill, north', absent: 'sea' };
const FEEDBACK = [4.5, 2, null, 3].map((score, at) => ({
  ref: `f${at}`,
  body: 'fine',
  from: { login: 'user0' },
  sent: Date.UTC(2024, 2, 2, at),
  campaign_id: `c${at % 2}`,
  score,
}));

function groups(keyOf) {
  const keys = new Set(CHAT.map((one) => JSON.stringify(keyOf(one))));
  return [...keys].map((key) => [JSON.parse(key), CHAT.filter((one) => JSON.stringify(keyOf(one)) === key)]);
}

const countryOf = (user) => (user.endsWith('3') ? null : `land of ${user}`);

/** By example, each query and its rows. */
export const EXPECTED = {
  sessions: { [`SELECT username, ${START}, ${END}, messages FROM visits`]: sessionsOf(CHAT) },
  'top-emotes': { [`SELECT ${START}, place, emote, uses FROM top_emotes`]: topEmotesOf(CHAT) },
  'chatters-by-hour': {
    [`SELECT channel, ${START}, chatters FROM hourly_chatters`]: groups(({ channel, ts }) => [
      channel,
      ts - (ts % HOUR),
    ]).map(([key, records]) => [...key, new Set(records.map(({ user }) => user)).size]),
  },
  'join-csv': {
    'SELECT team, messages FROM team_totals': [
      ['sea', 0],
      ...groups(({ user }) => TEAMS[user] ?? 'none').map(([team, { length }]) => [team, length]),
    ],
  },
  'first-messages': {
    [`SELECT username, ${millis('ts')} FROM messages WHERE is_first`]: groups(({ user }) => user).map(
      ([user, records]) => [user, Math.min(...records.map(({ ts }) => ts))],
    ),
  },
  'http-enrichment': {
    [`SELECT id, country FROM messages WHERE id LIKE 'w%'`]: CHAT.map(({ id, user }) => [
      id,
      countryOf(user),
    ]),
  },
  'own-records': {
    'SELECT campaign, best_score FROM campaigns': [
      ['c0', 4.5],
      ['c1', 3],
    ],
    [`SELECT id, username, ${millis('ts')}, campaign, score FROM messages WHERE id LIKE 'f%'`]: FEEDBACK.map(
      ({ ref, sent, campaign_id, score }) => [ref, 'user0', sent, campaign_id, score],
    ),
  },
};

export const exampleFile = (name) => join(__dirname, '..', '..', 'examples', `${name}.ts`);

/** Writes the files that the examples read. The chat is in `in/`, out of order and partly repeated. */
export function writeInputs(space): void {
  const records = CHAT.map((one) => ({ ...one, emotes: undefined }));
  space.file('in/a.jsonl', records.slice(0, 150));
  space.file('in/b.jsonl', records.slice(120).reverse());
  space.file('feedback.jsonl', FEEDBACK);
  const rows = Object.entries(TEAMS).map(([user, team]) => `${user},"${team}"\n`);
  space.file('teams.csv', `username,team\n${rows.join('')}`);
}

/** The service that http-enrichment.ts asks. Its first few answers are 503s. */
export async function startUsersService() {
  let calls = 0;
  const server = createServer((request, response) => {
    const country = countryOf(decodeURIComponent(request.url.slice('/users/'.length)));
    response.writeHead(++calls <= 3 ? 503 : country ? 200 : 404).end(country);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    stop: () => server.close().closeAllConnections(),
  };
}

export async function expectRows(expected, rowsOf): Promise<void> {
  const lines = (rows) => rows.map((row) => row.map(String).join(' ')).sort();
  for (const [sql, rows] of Object.entries(expected)) {
    expect([sql, lines(await rowsOf(sql))]).toEqual([sql, lines(rows)]);
  }
}
