import '../../beam/sdk.js';
import { Context } from 'apache-beam/coders/coders';
import { GeneralObjectCoder } from 'apache-beam/coders/js_coders';
import { LengthPrefixedCoder } from 'apache-beam/coders/required_coders';
import fc from 'fast-check';
import { ValueCoder } from '../../beam/coders.js';
import { createMessage, MESSAGE_FIELDS } from '../../model/message.js';
import { Reader, Writer } from '../support/fake-fn-runner.js';

const ours = new ValueCoder();
const EPOCH = 1_735_084_800_123;

function encode(value, coder = ours, context = Context.needsDelimiters) {
  const writer = new Writer();
  coder.encode(value, writer, context);
  return Buffer.from(writer.finish());
}

const roundTrip = (value, coder = ours, context = Context.needsDelimiters) =>
  coder.decode(new Reader(encode(value, coder, context)), context);

// The coder's own marks, as users' data, are the likeliest to confuse it.
const text = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 8 }),
  fc.constantFrom('\u0001', '["\\u0001",', 'date', 'array', '\ud800', '\0', '__proto__', 'toJSON', '10', '9'),
);
const { value: anyValue } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(
      text,
      fc.double(),
      fc.maxSafeInteger(),
      fc.bigInt(),
      fc.constantFrom(null, undefined, true, false),
      fc.date({ noInvalidDate: true }),
      fc.uint8Array(),
      fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    ),
    fc.array(tie('value'), { maxLength: 4 }),
    fc.array(tie('value'), { maxLength: 3 }).map((items) => ['\u0001', ...items]),
    fc.array(fc.tuple(text, tie('value')), { maxLength: 4 }).map((entries) => Object.fromEntries(entries)),
    fc.array(fc.tuple(text, tie('value')), { maxLength: 3 }).map((entries) => new Map(entries)),
    fc.array(text, { maxLength: 3 }).map((items) => new Set(items)),
  ),
}));
const check = (property) => fc.assert(property, { seed: 2049, numRuns: 400 });

function withPropertiesReversed(value) {
  if (Array.isArray(value)) return value.map(withPropertiesReversed);
  if (Object.prototype.toString.call(value) !== '[object Object]') return value;
  const entries = Object.entries(value).map(([name, item]) => [name, withPropertiesReversed(item)]);
  return Object.fromEntries(entries.reverse());
}

test('any plain value comes back whole: alone, with a length prefix, and among others', () => {
  check(
    fc.property(anyValue, anyValue, (first, second) => {
      expect(roundTrip(first, ours, Context.wholeStream)).toEqual(first);
      expect(roundTrip(first, new LengthPrefixedCoder(ours))).toEqual(first);
      const reader = new Reader(Buffer.concat([encode(first), encode(second)]));
      expect([1, 2].map(() => ours.decode(reader, Context.needsDelimiters))).toEqual([first, second]);
      expect(reader.pos).toBe(reader.len);
    }),
  );
});

test('a key has one encoding, whatever the order of its properties and however far it has travelled', () => {
  check(
    fc.property(anyValue, (key) => {
      expect(encode(withPropertiesReversed(key))).toEqual(encode(key));
      expect(encode(roundTrip(key))).toEqual(encode(key));
    }),
  );
});

describe('a message', () => {
  const message = createMessage({ platform: 'twitch', id: 'a1', ts: EPOCH, text: 'hi', emotes: ['Kappa'] });
  const fromBytes = (text) => ours.decode(new Reader(Buffer.from(text)), Context.wholeStream);
  const name = fc.oneof(fc.constantFrom(...Object.keys(MESSAGE_FIELDS)), text);

  test('comes back whole and has one encoding, whatever a step has changed, added or removed', () => {
    check(
      fc.property(fc.array(fc.tuple(name, anyValue), { maxLength: 4 }), name, (changes, removed) => {
        const changed = Object.fromEntries(
          [...Object.entries(message), ...changes].filter(([field]) => field !== removed),
        );
        const back = roundTrip([changed])[0];
        expect(back).toEqual(changed);
        expect(Object.keys(back).sort()).toEqual(Object.keys(changed).sort());
        expect(encode(withPropertiesReversed(changed))).toEqual(encode(changed));
      }),
    );
  });

  test('is written by the positions that checkpoints hold, without its defaults', () => {
    expect(encode({ ...message, mine: 1 }, ours, Context.wholeStream).toString()).toBe(
      `["\\u0001","m",[0,"twitch",1,"a1",3,${EPOCH},12,"hi",20,["Kappa"],"mine",1]]`,
    );
    expect(Object.keys(MESSAGE_FIELDS).slice(0, 33).join(' ')).toBe(
      'platform id kind ts timeAssumed channel channelId sharedFrom userId username displayName followers text lang ' +
        'replyTo bits noticeType videoId videoOffset emoteRanges emotes hashtags mentions urls phrases loggedPhrases ' +
        'profane sentiment sentimentLabel sentimentModel topics topicScores alertTags',
    );
  });

  test("is read from the first release's checkpoints, which hold it by name", () => {
    expect(fromBytes(JSON.stringify(message, Object.keys(message).sort()))).toEqual(message);
  });

  test('from a later release is refused, not misread', () => {
    expect(() => fromBytes('["\\u0001","m",[999,"x"]]')).toThrow('a later release');
    expect(() => fromBytes('["\\u0001","novel",0]')).toThrow('a later release');
  });
});

test("keys 2^32 apart stay apart, where the SDK's coder merges them", () => {
  expect(encode(EPOCH)).not.toEqual(encode(EPOCH + 2 ** 32));
  expect(encode(EPOCH, new GeneralObjectCoder())).toEqual(encode(EPOCH + 2 ** 32, new GeneralObjectCoder()));
});

test.each([
  ['epoch milliseconds', EPOCH, -81_987_461],
  ['NaN', NaN, 0],
  ['a date', new Date(EPOCH), {}],
  ['bytes', Uint8Array.of(7), { 0: 7 }],
])("we keep %s, which the SDK's coder changes", (_, value, changed) => {
  expect(roundTrip(value)).toEqual(value);
  expect(roundTrip(value, new GeneralObjectCoder())).toEqual(changed);
});

test.each([
  ['a bigint field', { id: 2n ** 70n }],
  ['a NUL in a name', { 'a\0b': 1 }],
])("we keep %s, on which the SDK's coder throws", (_, value) => {
  expect(roundTrip(value)).toEqual(value);
  expect(() => roundTrip(value, new GeneralObjectCoder())).toThrow();
});

test('a Buffer stays a Buffer, and an instance of a class keeps its fields', () => {
  expect(roundTrip(Buffer.from('hi')).toString()).toBe('hi');
  expect(
    roundTrip(
      new (class Point {
        x = 1;
      })(),
    ),
  ).toEqual({ x: 1 });
});

test.each([
  ['function', () => 1],
  ['RegExp', /a/],
  ['Error', new Error('a')],
  ['Promise', Promise.resolve()],
  ['Float32Array', new Float32Array(1)],
])('a %s is refused, not emptied', (kind, field) => {
  expect(() => encode({ field })).toThrow(`A value of type ${kind} cannot pass between workers`);
});

test('a value that is cut short is refused, not completed from the memory after it', () => {
  const reader = new Reader(encode(123_456).subarray(0, 4));
  expect(() => ours.decode(reader, Context.needsDelimiters)).toThrow('cut short');
});
