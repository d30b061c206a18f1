import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { createServer } from 'node:http';
import { delimiter, dirname } from 'node:path';
import { json, text } from 'node:stream/consumers';
import { COMMAND } from '../support/command.js';
import { createResources, EMULATORS, PROJECT } from '../support/emulators.js';
import { FakeJetstream } from '../support/fake-jetstream.js';
import { FakeLanguage } from '../support/fake-language.js';
import { FakeTwitch } from '../support/fake-twitch.js';
import { examplesOf } from '../support/manual.js';
import { eventually, record, workspace } from '../support/workspace.js';

const commandsOf = (page, heading) => examplesOf(page, heading, 'sh')[0];

let twitch, jetstream, store;

beforeEach(async () => {
  [twitch, jetstream, store] = [await FakeTwitch.start(), await FakeJetstream.start(), workspace()];
  chmodSync(store.file('bin/chatbeam', `#!/bin/sh\nexec "${process.execPath}" "${COMMAND}" "$@"\n`), 0o755);
});
afterEach(() => Promise.all([twitch.close(), jetstream.close()]));

/** Runs commands as written, except that a live run ends when its input falls silent, and queries print CSV. */
async function shell(commands, variables = {}) {
  const env = {
    ...process.env,
    PATH: store.path('bin') + delimiter + process.env.PATH,
    TWITCH_IRC_URL: twitch.url,
    BLUESKY_JETSTREAM_URL: jetstream.url(),
    CHATBEAM_UNTIL_IDLE: '4s',
    CHATBEAM_FORMAT: 'csv',
    ...variables,
  };
  const child = spawn('sh', ['-ec', commands], { cwd: store.folder, env, stdio: ['ignore', 'pipe', 'pipe'] });
  const [stdout, stderr, [status]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  expect({ status, stderr }).toMatchObject({ status: 0 });
  return stdout;
}

async function recipe(heading, talk, variables) {
  const hasListener = () => expect(twitch.listeners('otter').length + jetstream.clients.size).toBe(1);
  const [printed] = await Promise.all([
    shell(commandsOf('getting-started.md', heading), variables),
    eventually(hasListener).then(talk),
  ]);
  return printed;
}

test('channel statistics', async () => {
  const printed = await recipe('Channel statistics', () => {
    twitch.say('otter', 'mira', 'Kappa LETS GOOO', { emotes: '25:0-4' });
    twitch.say('otter', 'mira', 'hi');
  });
  expect(printed).toContain('username,sent\nmira,2\nemote,uses\nKappa,1\nphrase_name,matches\nhype,1\n');
});

test('viral hashtags', async () => {
  const received = [];
  const webhook = createServer(
    async (request, response) => (received.push(await json(request)), response.end()),
  );
  await once(webhook.listen(0, '127.0.0.1'), 'listening');
  const talk = () => {
    jetstream.clock = Math.floor(Date.now() / 60_000) * 60_000_000;
    for (let post = 0; post < 100; post++)
      jetstream.post(`p${post}`, post < 99 ? '#rocket #moon' : '#rocket');
  };
  const printed = await recipe('Viral hashtags', talk, {
    WEBHOOK: `http://127.0.0.1:${webhook.address().port}/`,
  });
  webhook.close().closeAllConnections();
  expect(printed).toMatch(/group_key,window_start,messages\nrocket,\S+,100\n$/);
  expect(received).toMatchObject([{ alert_name: 'viral', group_key: 'rocket' }]);
});

test('a clean English feed', async () => {
  await recipe('A clean English feed', () => {
    const texts = [
      'what a shit show',
      'no entiendo nada de lo que está pasando en este juego',
      'well played',
    ];
    for (const said of texts) twitch.say('otter', 'mira', said);
  });
  expect(store.lines('feed/messages.jsonl')).toMatchObject([{ text: 'well played' }]);
});

test('windowed sentiment in BigQuery', async () => {
  const [{ name }, language] = await Promise.all([createResources(), FakeLanguage.start()]);
  const talk = () => {
    for (let post = 0; post < 100; post++) jetstream.post(`p${post}`, `solar eclipse ${post} mood=0.5`);
  };
  const variables = { ...EMULATORS, PROJECT, NAME: name, LANGUAGE_EMULATOR_HOST: language.address };
  const printed = await recipe('Windowed sentiment in BigQuery', talk, variables).finally(() =>
    language.stop(),
  );
  const windows = printed
    .split('score_avg\n')[1]
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  expect(windows.reduce((sum, [, messages]) => sum + Number(messages), 0)).toBe(100);
  expect(windows[0][2]).toBe('0.5');
}, 180_000);

test('topic counters', async () => {
  const printed = await recipe('Topic counters', () => {
    jetstream.post('a', 'I love Disaster, it is great');
    jetstream.post('b', 'Disaster starts at nine');
  });
  expect(printed).toContain('topic,positive,negative\nfilm,1,0\n');
});

test('from a CSV of tweets to pandas', async () => {
  const python = process.env.TEST_PANDAS_PYTHON;
  if (!python) throw new Error('This test needs pandas. Run it with `npm run test:services`.');
  store.file(
    'tweets.csv',
    `tweet_id,airline,name,text,tweet_created
570306133677760513,Heron,mira,"@HeronAir I love this crew, thank you!",2015-02-23 11:35:52 -0800
570306133677760514,Heron,kai,"@HeronAir worst flight ever, terrible service",2015-02-24 11:15:59 -0800
570306133677760515,Ibis,noor,"@Ibis awful, I hate waiting",2015-02-24 18:15:48 -0800
`,
  );
  const printed = await shell(commandsOf('getting-started.md', 'From a CSV of tweets to pandas'), {
    PATH: [store.path('bin'), dirname(python), process.env.PATH].join(delimiter),
  });
  expect(printed).toMatch(/negative +positive\nairline *\nHeron +1 +1\nIbis +1 +0\n/);
  expect(printed).toMatch(/2015-02-25 02:15:48\+00:00 +@Ibis awful, I hate waiting\n/);
  expect(printed).toMatch(/2015-02-23 +0\.\d+ +NaN\n2015-02-24 +-0\.\d+ +NaN\n2015-02-25 +NaN +-0\.\d+\n$/);
});

test('the Google Cloud quick start', async () => {
  const { name } = await createResources();
  store.file('chat.log', [record(1, 'Kappa', { emotes: ['Kappa'] })]);
  const commands = commandsOf('getting-started.md', 'Publish, run and query');
  const ours = commands.replace(/(?<=[/.])chat\b/g, name).replace('30s', '3s');
  expect(await shell(ours, { ...EMULATORS, PROJECT })).toMatch(/emote,uses\nKappa,1\n.*\notter,/);
}, 180_000);

test('rules in tables', async () => {
  await shell(commandsOf('alerts.md', 'Rules in tables'));
  store.file(
    'chat.log',
    Array.from({ length: 10 }, (_, id) => record(id, 'lets go')),
  );
  await shell('chatbeam run chat.log');
  expect(await store.table('SELECT DISTINCT alert_name, group_key, messages FROM alerts')).toEqual([
    ['hyped', 'otter', 10],
  ]);
});
