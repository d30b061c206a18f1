import fc from 'fast-check';
import { parseIrcLine, parseTags, tagReader } from '../../../sources/formats/irc-line.js';
import { decode, irc, TIME } from './fixtures.js';

test('splits a line, and unescapes its tags', () => {
  const line = parseIrcLine('@a=1;b;a=x\\sy\\:\\\\n\\  :host  CAP * ACK :two  words ');
  expect(line).toMatchObject({ source: 'host', command: 'CAP', params: ['*', 'ACK', 'two  words '] });
  expect(Object.fromEntries(parseTags(line.tags))).toEqual({ a: 'x y;\\n', b: '' });
  expect(parseIrcLine('@a=1 :host')).toBeNull();
});

test('the quick tag reader agrees with the full one', () => {
  const names = ['a', 'ab', 's'];
  const read = tagReader(names);
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...'abs;;==\\'), maxLength: 30 }), (tags) => {
      expect([...read(tags)]).toEqual(names.map((name) => parseTags(tags).get(name) || undefined));
    }),
    { seed: 2, numRuns: 500 },
  );
});

test('decodes an action that is a reply, with its emotes in order', () => {
  const tags = 'display-name=Mira\\s;emotes=25:10-14/e_1:0-2,4-6;reply-parent-msg-id=p;';
  expect(decode(irc('a', '\x01ACTION LUL LUL 😀 Kappa\x01', tags) + '\r\n')).toMatchObject([
    {
      platform: 'twitch',
      id: 'a',
      kind: 'message',
      ts: TIME,
      channel: 'otter',
      channelId: '7',
      userId: '9',
      username: 'mira',
      displayName: 'Mira',
      text: 'LUL LUL 😀 Kappa',
      replyTo: 'p',
      emoteRanges: [
        [0, 2],
        [4, 6],
        [10, 14],
      ],
    },
  ]);
});

test('marks a Shared Chat copy, and not its original', () => {
  expect(decode(irc('a', 'hi', 'source-room-id=8;'))[0].sharedFrom).toBe('8');
  expect(decode(irc('a', 'hi', 'source-room-id=7;'))[0].sharedFrom).toBeNull();
});

test('drops padding, and keeps the invisible mark of a repeat', () => {
  expect(decode(irc('a', 'hi \u034f  '))[0].text).toBe('hi \u034f');
});

test('accounts for every line of a recent-messages response', () => {
  const messages = [
    irc('a').replace(':hi', 'word'),
    '@id=n;login=bo :tmi.twitch.tv USERNOTICE #otter',
    '@room-id=7 :tmi.twitch.tv CLEARCHAT #otter :bo',
    '@id=b :mira!m@h PRIVMSG #otter',
    '@mira NOTICE me',
  ];
  expect(decode(JSON.stringify({ messages, error: null }, null, 2))).toMatchObject([
    { text: 'word' },
    { kind: 'notice', username: 'bo', text: '' },
    { reason: 'not a message' },
    { letter: { reason: 'malformed IRC', payload: messages[3] } },
    { letter: { reason: 'unknown format' } },
  ]);
});

test("does not take a ban in justlog's JSON for chat", () => {
  const ban = { text: 'bo was banned', type: 2, raw: '@room-id=7 :tmi.twitch.tv CLEARCHAT #otter :bo' };
  expect(decode({ messages: [ban, { text: 'hi', type: 1, raw: irc('a') }] })).toMatchObject([
    { reason: 'not a message' },
    { platform: 'twitch', id: 'a' },
  ]);
});
