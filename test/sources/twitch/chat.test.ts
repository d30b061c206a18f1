import { ChatbeamError } from '../../../model/errors.js';
import { Rejected } from '../../../model/outcome.js';
import { until, useTwitch } from './harness.js';

const twitch = useTwitch();
const logIn = (token) => Object.assign(process.env, { TWITCH_USERNAME: 'Mira', TWITCH_OAUTH_TOKEN: token });

test('reads anonymously, with tags and commands, and answers pings', async () => {
  const { store, hears, warnings, stop } = await twitch.listen('twitch:#Otter,https://www.twitch.tv/heron');
  await hears('otter', 'heron');
  expect([...twitch.server.visitors]).toMatchObject([
    { nick: expect.stringMatching(/^justinfan\d+$/), capabilities: ['twitch.tv/tags', 'twitch.tv/commands'] },
  ]);
  twitch.server.broadcast('PING :tmi.twitch.tv');
  await until(() => twitch.server.received.includes('PONG'));
  await stop();
  expect([store.items.length, store.gaps, warnings]).toEqual([2, [], []]);
  await until(() => twitch.server.visitors.size === 0);
});

test('keeps what tmi.js would change or leave out', async () => {
  const { server } = twitch;
  const { store, hears } = await twitch.listen('twitch:otter', { keepPayloads: true });
  await hears('otter');
  server.say('otter', 'bo', 'cheer1 nice', { bits: 1, 'user-id': 1, 'display-name': '0' });
  server.say('otter', 'bo', '\x01ACTION waves &lt;3\x01', { 'reply-parent-msg-id': 'p1' });
  server.say('otter', 'bo', 'ends in a wide space\u3000', { 'source-room-id': 77, 'source-id': 's1' });
  server.send('otter', '@message-id=1 :bo!bo@bo.tmi.twitch.tv WHISPER mira :private');
  server.announce('otter', 'USERNOTICE', { id: 'n1', login: 'ana', 'msg-id': 'resub' }, 'a year!');
  server.announce('otter', 'CLEARCHAT', { 'ban-duration': 1, 'target-user-id': 1 }, 'bo');
  server.send('otter', '@id=broken');
  server.send('otter', '@id=x :bo!bo@bo.tmi.twitch.tv PRIVMSG #otter');
  server.listeners('otter')[0].socket.send(Buffer.from(':bo!bo@b PRIVMSG #otter :binary frame\r\n'));
  await until(() => store.items.length === 9);

  expect(store.items.slice(1)).toMatchObject([
    { text: 'cheer1 nice', bits: 1, userId: '1', displayName: '0' },
    { text: 'waves &lt;3', replyTo: 'p1' },
    { text: 'ends in a wide space\u3000', sharedFrom: '77' },
    { kind: 'notice', noticeType: 'resub', username: 'ana', text: 'a year!' },
    { reason: 'moderation', effect: { element: { action: 'timeout', durationSeconds: 1, userId: '1' } } },
    expect.any(Rejected),
    expect.any(Rejected),
    { text: 'binary frame', timeAssumed: true },
  ]);
  expect(store.payloads[1]).toMatch(
    /^@room-id=1000;.*bits=1 :bo!bo@bo.tmi.twitch.tv PRIVMSG #otter :cheer1 nice$/,
  );
  expect(store.payloads).toHaveLength(9);
});

test('joins 300 channels over four connections, within the limits', async () => {
  await twitch.serve({ rate: 100, period: 50 });
  logIn('secret');
  twitch.server.accounts.set('mira', 'secret');
  const channels = Array.from({ length: 300 }, (_, at) => `room${at}`);
  const { hears, warnings } = await twitch.listen(`twitch:${channels}`, {
    tuning: { rateLimit: 50, ratePeriod: 150 },
  });
  await hears(...channels);
  const visitors = [...twitch.server.visitors].map(
    ({ nick, channels }) => `${nick.slice(0, 4)} ${channels.size}`,
  );
  expect(visitors.sort()).toEqual(['just 30', 'just 90', 'just 90', 'mira 90']);
  expect([twitch.server.violations, warnings]).toEqual([[], []]);
});

test('the inputs of one run share the limits on joins and logins', async () => {
  const tuning = { rateLimit: 3, ratePeriod: 60_000, channelsPerConnection: 1 };
  const { counters } = await twitch.listen(['twitch:a,b', 'twitch:c,d'], { tuning });
  const joins = () => twitch.server.received.filter((line) => line.startsWith('JOIN'));
  await until(() => joins().length === 3);
  twitch.server.drop();
  await until(() => counters.reconnects === 3);
  expect([twitch.server.connections, joins().length]).toEqual([3, 3]);
});

test('names a suspended or unanswered channel once, and joins it when it can', async () => {
  const { server } = twitch;
  server.suspended.add('gone');
  server.unknown.add('typo');
  const { store, hears, warnings } = await twitch.listen('twitch:gone,typo,otter', {
    tuning: { answerTimeout: 300 },
  });
  await until(
    () => warnings.length === 2 && server.received.filter((line) => line === 'JOIN #gone').length > 2,
  );
  expect(warnings).toEqual([
    expect.stringMatching(/gone: channel suspended/),
    expect.stringMatching(/typo: no answer/),
  ]);
  server.suspended.clear();
  await hears('gone', 'otter');
  expect(store.gaps).toMatchObject([
    { channel: 'gone', reason: 'not joined: channel suspended', endedAt: expect.any(Number) },
    { channel: 'typo', reason: 'not joined: no answer', endedAt: null },
  ]);

  server.part(server.listeners('otter')[0], 'otter');
  await hears('otter');
  expect(store.gaps[2]).toMatchObject({ channel: 'otter', reason: 'not joined: removed from the room' });
});

test('a bad login is one line, without the token', async () => {
  logIn('oauth:wrong-secret');
  const error = await (await twitch.listen('twitch:otter')).done.catch((error) => error);
  expect(error).toBeInstanceOf(ChatbeamError);
  expect(error.message).toMatch(/^Twitch refused the login of mira .*TWITCH_OAUTH_TOKEN.*$/);
  expect(error.message).not.toContain('wrong-secret');
  expect(twitch.server.connections).toBe(1);
});

test('goes on anonymously when the token expires', async () => {
  logIn('secret');
  twitch.server.accounts.set('mira', 'secret');
  const { hears, warnings } = await twitch.listen('twitch:otter');
  await hears('otter');
  twitch.server.accounts.clear();
  twitch.server.drop();
  await hears('otter');
  expect(warnings.at(-1)).toMatch(/now read anonymously/);
});

test.each([
  ['twitch:', {}, /Name a channel/],
  ['twitch:otter,no such', {}, /"no such" is not a Twitch channel/],
  ['twitch:a\r\nPART #b', {}, /is not a Twitch channel/],
  [`twitch:${Array.from({ length: 2001 }, (_, at) => at)}`, {}, /up to 2000/],
  ['twitch:a', { TWITCH_USERNAME: 'mira' }, /Set both/],
  ['twitch:a', { TWITCH_USERNAME: 'mira', TWITCH_OAUTH_TOKEN: 'a\nb' }, /stray character/],
  ['twitch:a', { TWITCH_IRC_URL: 'wss://127.0.0.1:1' }, /TWITCH_IRC_URL/],
  ['twitch:a', { TWITCH_IRC_URL: '127.0.0.1' }, /TWITCH_IRC_URL/],
])('refuses bad settings before it connects (%#)', async (url, variables, message) => {
  Object.assign(process.env, variables);
  await expect(twitch.listen(url)).rejects.toMatchObject({
    name: 'ChatbeamError',
    message: expect.stringMatching(message),
  });
  expect(twitch.server.connections).toBe(0);
});
