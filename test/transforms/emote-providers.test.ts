import { gzipSync } from 'node:zlib';
import { emotes, findEmotes } from '../../transforms/emotes/index.js';
import { Lookups, TIMING } from '../../transforms/emotes/lookups.js';
import { ProviderSets } from '../../transforms/emotes/sets.js';
import { cleanups, started, until, useEnvironment } from '../sources/posts/harness.js';
import { FakeEmoteProviders } from '../support/fake-emote-providers.js';
import { FakeHelix } from '../support/fake-twitch-helix.js';
import { message, throughStock } from '../support/stock-runner.js';

const ALL = ['twitch', 'bttv', 'ffz', '7tv'];

let fake, helix;
beforeEach(async () => {
  [fake, helix] = [await started(FakeEmoteProviders), await started(FakeHelix)];
  useEnvironment({ ...fake.environment, ...helix.environment });
  fake.sets.bttv = { global: ['BAll'], 77: ['BOwn', 'BShared'] };
  fake.sets.ffz = { global: ['FAll'], 77: ['FOwn'] };
  fake.sets['7tv'] = { global: ['SAll'], 77: ['SOwn', 'SPlain'], 88: ['SHeron'], 99: [] };
  helix.users.set('otter', '77');
  helix.globalEmotes = [{ id: '25', name: 'Kappa' }];
  helix.channelEmotes.set('77', [{ id: 'emotesv2_a', name: 'otterHi' }]);
});

const inRoom = (channelId, text, fields = {}) => message(text, { channelId, userId: '5', ...fields });

async function open(providers = ALL, timing = {}) {
  const [warnings, rows] = [[], []];
  const store = { query: async () => [], apply: ({ element }) => rows.push(element) };
  const context = { warn: (warning) => warnings.push(warning), signal: new AbortController().signal };
  const sets = new ProviderSets(providers, [], store);
  const lookups = new Lookups(sets, providers, context, { ...TIMING, slowAfter: 20_000, ...timing });
  cleanups.push(lookups.close);
  const find = async (...messages) => {
    await lookups.prepare(messages);
    return messages.map((each) => findEmotes(each, undefined, sets.namesFor(each)).join(' '));
  };
  return { find, warnings, rows };
}

test('counts from the first message, on the stock runner', async () => {
  const text = 'BAll FAll SAll BOwn BShared FOwn SOwn SPlain SHeron NotForAll NotTheAlias Mine';
  const input = [
    inRoom('77', text),
    inRoom('77', text, { sharedFrom: '88' }),
    inRoom('99', text, { channel: 'vole' }),
    inRoom('77', text, { platform: 'x' }),
  ];
  const output = await throughStock(input, emotes({ providers: ALL, global: ['Mine'] }));
  expect(output.map((each) => each.emotes.join(' '))).toEqual([
    'BAll FAll SAll BOwn BShared FOwn SOwn SPlain Mine',
    'BAll FAll SAll SHeron Mine',
    'BAll FAll SAll Mine',
    'Mine',
  ]);
});

test('looks nothing up by default, for other platforms, or by an id that is none', async () => {
  await throughStock([inRoom('77', 'BAll')], emotes());
  const { find } = await open(['bttv']);
  await find(inRoom('77', 'BAll', { platform: 'bluesky' }), inRoom('77', 'BAll', { platform: null }));
  expect([fake.requests, helix.requests]).toEqual([[], []]);
  await find(inRoom('../77', 'BAll'));
  expect(fake.requests).toEqual(['/bttv/emotes/global']);
});

test("finds a plain log's room by login, and only there counts Twitch's names", async () => {
  const { find, warnings } = await open();
  const text = 'Kappa otterHi BOwn';
  const logs = ['otter', 'nobody', 'not a login'].map((channel) => message(text, { channel }));
  expect(await find(...logs)).toEqual([text, 'Kappa', 'Kappa']);
  expect(await find(...logs)).toEqual([text, 'Kappa', 'Kappa']);
  expect(await find(inRoom('77', text, { emoteRanges: [[0, 4]] }), inRoom('77', text))).toEqual([
    'Kappa BOwn',
    'BOwn',
  ]);
  expect(helix.requests.filter((path) => path.startsWith('/users'))).toEqual([
    '/users?login=otter&login=nobody',
  ]);
  expect(warnings).toEqual([]);
});

test('without credentials, says once what a plain log lacks', async () => {
  delete process.env.TWITCH_CLIENT_ID;
  const { find, warnings } = await open();
  expect(await find(message('BAll BOwn'), message('BAll', { channel: 'heron' }))).toEqual(['BAll', 'BAll']);
  expect([warnings, helix.requests]).toEqual([[expect.stringMatching(/no room id/)], []]);
});

test('goes on with wrong credentials', async () => {
  process.env.TWITCH_CLIENT_SECRET = 'wrong';
  const { find, warnings } = await open();
  expect(await find(inRoom('77', 'BOwn'), inRoom('88', 'SHeron'))).toEqual(['BOwn', 'SHeron']);
  expect(warnings).toEqual([expect.stringMatching(/from Twitch: .*TWITCH_CLIENT_SECRET/)]);
});

test('stores names and images, and after that only changes', async () => {
  const { find, rows } = await open(ALL, { refreshInterval: 30 });
  await find(inRoom('77', ''), inRoom('99', '', { channel: 'vole' }));
  const own = rows.filter(({ channel }) => channel === 'otter');
  expect(Object.fromEntries(own.map(({ provider, images }) => [provider, images]))).toEqual({
    twitch: ['https://static-cdn.jtvnw.net/emoticons/v2/emotesv2_a/default/dark/1.0'],
    bttv: [
      'https://cdn.betterttv.net/emote/bBOwn/1x.webp',
      'https://cdn.betterttv.net/emote/bBShared/1x.webp',
    ],
    ffz: ['https://cdn.ffz.example/FOwn/2'],
    '7tv': ['https://cdn.7tv.example/SOwn/1x.webp', ''],
  });
  expect(rows.splice(0)).toHaveLength(8);

  fake.sets.bttv[77].reverse();
  fake.sets.bttv.global = ['BNew'];
  delete fake.sets.ffz[77];
  await until(async () => (await find(inRoom('77', 'BAll BNew FOwn')))[0] === 'BNew');
  expect(rows.map(({ provider, channelId, names }) => [provider, channelId, names]).sort()).toEqual([
    ['bttv', null, ['BNew']],
    ['ffz', '77', []],
  ]);
});

test.each([
  ['status 500', (response) => response.writeHead(500).end()],
  ['status 429', (response) => response.writeHead(429).end()],
  ['not JSON', (response) => response.end('<html>')],
  ['not a list of emotes', (response) => response.end('{"error":"busy"}')],
  ['socket hang up', (response) => response.destroy()],
])('keeps the last set through "%s", warns once, and recovers', async (problem, fault) => {
  const { find, warnings } = await open(['bttv'], { refreshInterval: 20 });
  const messages = ['77', '78', '79', '80'].map((room) => inRoom(room, 'BAll BOwn BNew'));
  await find(...messages);
  let failures = 0;
  fake.faults.bttv = (response) => void (failures++, fault(response));
  await until(() => failures > 12);
  expect((await find(...messages))[0]).toBe('BAll BOwn');
  expect(warnings).toEqual([expect.stringContaining(problem)]);
  delete fake.faults.bttv;
  fake.sets.bttv[77] = ['BNew'];
  await until(async () => (await find(...messages))[0] === 'BAll BNew');
});

test.each([
  ['as sent', (response) => response.end(Buffer.alloc(17 << 20))],
  [
    'unpacked',
    (response) =>
      response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(Buffer.alloc(17 << 20))),
  ],
])("refuses an answer that is too large %s, and takes another room's", async (_, fault) => {
  fake.faults.bttv = (response, path) => path.endsWith('/76') && fault(response);
  const { find, warnings } = await open(['bttv']);
  expect(await find(inRoom('76', 'BAll'), inRoom('77', 'BOwn'))).toEqual(['BAll', 'BOwn']);
  expect(warnings).toEqual([expect.stringContaining('over 16 MiB')]);
});

test('stops waiting for a slow provider, and uses its answer when it comes', async () => {
  const held = [];
  fake.faults.bttv = (response) => held.push(response);
  const { find, warnings } = await open(['bttv'], { slowAfter: 20, longestWait: 600_000, timeout: 600_000 });
  for (let room = 1; room < 50; room++) expect(await find(inRoom(String(room), 'Late'))).toEqual(['']);
  await until(() => held.length > 0);
  held[0].end('[{"code":"Late"}]');
  await until(async () => (await find(inRoom('1', 'Late')))[0] === 'Late');
  expect(warnings).toEqual([expect.stringContaining('slow to answer')]);
});

test.each([
  ['never answers', () => {}, 'did not answer in time'],
  ['is spent', (response) => response.writeHead(429).end(), 'status 429'],
])('asks a provider that %s once, however many channels there are', async (_, fault, problem) => {
  fake.faults.bttv = fault;
  const { find, warnings } = await open(['bttv'], { timeout: 500 });
  for (let room = 1; room < 50; room++) await find(inRoom(String(room), ''));
  expect([fake.requests, warnings]).toEqual([['/bttv/emotes/global'], [expect.stringContaining(problem)]]);
});

test('with no network, warns once for each provider and goes on', async () => {
  await Promise.all([fake.close(), helix.close()]);
  const { find, warnings } = await open();
  expect(
    await find(inRoom('77', 'Kappa', { emoteRanges: [[0, 4]] }), message('BAll', { channel: 'heron' })),
  ).toEqual(['Kappa', '']);
  expect(warnings).toEqual(ALL.map(() => expect.stringContaining('ECONNREFUSED')));
});

test.each([
  [{ providers: ['seventv'] }, /providers of emotes needs twitch, bttv, ffz or 7tv, not \[ 'seventv' \]/],
  [{ providers: 'bttv' }, /needs a list/],
  [{ refreshInterval: 0 }, /refreshInterval is 0/],
])('refuses %j', (options, problem) => {
  expect(() => emotes(options)).toThrow(problem);
});
