import { GAPS, MESSAGES, put, STREAMS } from '../../../model/tables.js';
import { decodeEffect, encodeEffect } from '../../../sources/formats/effect.js';

const gap = { platform: 'twitch', channel: null, startedAt: 10, endedAt: null, reason: 'connection lost' };
const stream = {
  platform: 'twitch',
  id: '1',
  channel: 'a',
  startedAt: 1,
  seenAt: 2,
  endedAt: 3,
  title: '"hi"',
  category: null,
  peakViewers: 0,
};

test.each([
  ['gap', put(GAPS, gap)],
  ['stream', put(STREAMS, stream)],
])('a %s comes back as it went', (reason, effect) => {
  expect(decodeEffect(JSON.parse(encodeEffect(effect)))).toEqual({ reason, effect });
});

test('no other effect has a payload, and no other object is an effect', () => {
  expect(encodeEffect({ erase: { users: ['bo'] } })).toBeUndefined();
  expect(encodeEffect(put(MESSAGES, {}))).toBeUndefined();
  expect(decodeEffect({ text: 'hi', row: gap })).toBeUndefined();
});

test.each([
  ['erase', { users: ['bo'] }, /must be gap, stream or viewers/],
  ['constructor', gap, /must be gap, stream or viewers/],
  ['gap', [gap], /must be an object/],
  ['gap', { ...gap, erase: {} }, /"erase" is not a field/],
  ['gap', { ...gap, startedAt: undefined }, /startedAt is missing/],
  ['gap', { ...gap, startedAt: { getTime: 1 } }, /startedAt is an object/],
  ['gap', { ...gap, startedAt: 1e300 }, /startedAt must be/],
  ['gap', { ...gap, endedAt: 9 }, /before startedAt/],
  ['gap', { ...gap, reason: 'x'.repeat(1001) }, /over 1000/],
  ['stream', { ...stream, peakViewers: 1.5 }, /peakViewers must be/],
])('refuses an unsound %s (%#)', (kind, row, detail) => {
  expect(decodeEffect({ chatbeam_event: kind, row })).toEqual({
    reason: 'invalid field',
    detail: expect.stringMatching(detail),
  });
});
