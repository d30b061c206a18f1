import fc from 'fast-check';
import { createMessage, MAX_RECORD_BYTES } from '../../../model/message.js';
import { Rejected, Skipped } from '../../../model/outcome.js';
import { toJsonRow, toRow } from '../../../model/rows.js';
import { MESSAGES } from '../../../model/tables.js';
import { decode, ENVELOPE, irc, own, TIME, X_PAGE } from './fixtures.js';

test("identity is the platform's id, else the publisher's, else the delivery's", () => {
  expect(decode(own('a'), { id: 'p' })).toMatchObject([{ id: 'a', ts: TIME, timeAssumed: false }]);
  expect(decode({ text: 'hi' }, { id: 'p' })[0].id).toBe('p');
  expect(decode({ text: 'hi', id: '' })).toMatchObject([{ id: 'd1', ts: ENVELOPE.time, timeAssumed: true }]);
  expect(decode([{ text: 'hi' }, { text: 'hi' }]).map(({ id }) => id)).toEqual(['d1', 'd1#1']);
});

test("a dead letter's key is the publisher's id, else fixed by the delivery and payload", () => {
  const key = (payload, envelope) => decode(payload, envelope)[0].letter.key;
  expect(key('{', { id: 'p' })).toBe('p');
  expect(key('{')).toBe(key(Buffer.from('{')));
  expect(new Set([key('{'), key('{{'), key('{', { deliveryId: 'd2' })]).size).toBe(3);
});

test('long numeric ids keep every digit', () => {
  const record = '{"id":1724551110456246273,"user_id":9007199254740993,"text":"a \\":12345678901234567890"}';
  const expected = [
    { id: '1724551110456246273', userId: '9007199254740993', text: 'a ":12345678901234567890' },
  ];
  expect(decode(record)).toMatchObject(expected);
  expect(decode(`[${record}]`)).toMatchObject(expected);
});

test("forgives trailing commas and Python's NaN, and leaves texts alone", () => {
  expect(decode('{"text":"NaN,}","followers":NaN,},')).toMatchObject([{ text: 'NaN,}', followers: null }]);
});

test.each([
  ['', 'unknown format'],
  ['hello', 'unknown format'],
  ['{"id":"a"}', 'unknown format'],
  ['{"text":"hi"', 'malformed JSON'],
  ['{"text":null}', 'invalid field'],
  ['{"text":"hi","id":5.70E+17}', 'invalid field'],
])('%p is a dead letter', (payload, reason) => {
  expect(decode(payload)).toMatchObject([{ letter: { reason, payload, stage: 'decode', source: 'queue' } }]);
});

test('bytes that are not UTF-8 are kept as base64', () => {
  const bytes = Buffer.from('{"text":"é"}', 'latin1');
  expect(decode(bytes)[0].letter).toMatchObject({
    reason: 'not UTF-8',
    encoding: 'base64',
    payload: bytes.toString('base64'),
  });
});

test('the size limit is in bytes, and nesting has one too', () => {
  const sized = (bytes) => `{"text":"é${'a'.repeat(bytes - 13)}"}`;
  expect(decode(sized(MAX_RECORD_BYTES))[0].id).toBe('d1');
  const { reason, truncated, encoding } = decode(sized(MAX_RECORD_BYTES + 1))[0].letter;
  expect([reason, truncated, encoding]).toEqual(['too large', true, 'utf8']);
  expect(decode(`[{"a":${'['.repeat(50_000)}${']'.repeat(50_000)}}]`)[0].letter.reason).toBe('too large');
});

test('a stored row reads back as the same message', () => {
  const word = fc.stringMatching(/^[a-z\d_]{1,8}$/);
  const [maybe, list] = [fc.option(word), fc.array(word)];
  const fields = fc.record({
    ...Object.fromEntries(
      'platform channel channelId sharedFrom userId username displayName lang replyTo sentimentModel'
        .split(' ')
        .map((name) => [name, maybe]),
    ),
    ...Object.fromEntries(
      'emotes hashtags mentions urls phrases loggedPhrases'.split(' ').map((name) => [name, list]),
    ),
    id: word,
    kind: fc.constantFrom('message', 'notice'),
    ts: fc.integer({ min: 0, max: 4e12 }),
    text: fc.string({ unit: 'binary' }),
    followers: fc.option(fc.nat()),
    profane: fc.option(fc.boolean()),
    sentiment: fc.constantFrom(null, -1, 0.25),
    sentimentLabel: fc.constantFrom(null, 'neutral'),
  });
  fc.assert(
    fc.property(fields.map(createMessage), (message) => {
      expect(decode(toJsonRow(MESSAGES, toRow(MESSAGES, message, 1)))).toEqual([message]);
    }),
    { seed: 3 },
  );
});

test('any payload gives at least one item, and every message can be stored', () => {
  const samples = [
    own('a'),
    irc('a', 'Kappa', 'emotes=25:0-4;'),
    JSON.stringify(X_PAGE),
    `{"messages":["${irc('a')}"]}`,
  ];
  const damaged = fc
    .tuple(fc.constantFrom(...samples), fc.nat(500), fc.nat(9), fc.string({ maxLength: 3 }))
    .map(
      ([text, at, cut, put]) => text.slice(0, at % text.length) + put + text.slice((at % text.length) + cut),
    );
  const key = fc.constantFrom(
    ...'text id id_str ts user data includes messages statuses kind author_id entities'.split(' '),
  );
  const shaped = fc.object({ key, maxDepth: 3 }).map((value) => JSON.stringify(value));
  fc.assert(
    fc.property(fc.oneof(damaged, shaped, fc.json(), fc.uint8Array()), (payload) => {
      const items = decode(payload);
      expect(items.length).toBeGreaterThan(0);
      for (const item of items) {
        if (!(item instanceof Skipped || item instanceof Rejected))
          expect(toRow(MESSAGES, item, 1).id).not.toBe('');
      }
    }),
    { seed: 4, numRuns: 1500 },
  );
});
