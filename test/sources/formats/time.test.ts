import fc from 'fast-check';
import { LAST_TIME } from '../../../model/message.js';
import { parseTime } from '../../../sources/formats/time.js';
import { Zone } from '../../../sources/formats/zone.js';
import { decode, TIME } from './fixtures.js';

test.each([
  ['2023-11-14T22:13:20Z', 0],
  ['2023-11-14T22:13:20.123456Z', 123],
  ['2023-11-14T22:13:20', 0],
  [' 2023-11-14 22:13:20.5 UTC', 500],
  ['2023-11-15T03:43:20+05:30', 0],
  ['2023-11-14 14:13:20 -0800', 0],
  ['20231114T221320Z', 0],
  ['Tue Nov 14 22:13:20 +0000 2023', 0],
  ['Tue, 14 Nov 2023 22:13:20 GMT', 0],
  ['Tue Nov 14 2023 23:13:20 GMT+0100 (Central European Standard Time)', 0],
  ['Tuesday, November 14th, 2023 at 5:13:20 p.m. EST', 0],
  ['14-Nov-23 22:13:20', 0],
  ['11/14/23 10:13:20 PM', 0],
  ['14.11.2023, 22:13:20', 0],
  [1700000000, 0],
  [1700000000.123, 123],
  ['1700000000123', 123],
  [1700000000123999, 123],
])('reads %p', (value, milliseconds) => {
  expect(parseTime(value, 'ts')).toBe(TIME + milliseconds);
});

test.each([
  '03/04/2024',
  '2023-02-29T00:00:00Z',
  '2023-11-14T24:00:00Z',
  '2023-11-14T25:00:00Z',
  '29 Feb 2100',
  '1969-12-31T23:59:59Z',
  '0099-01-01',
  '9999-12-31T23:59:59-01:00',
  'soon',
  '2023-11-14 22:13:20 CST',
  '2023-11-14 13:00 PM',
  -1,
  1e300,
  true,
])('rejects %p', (ts) => {
  expect(decode({ text: 'hi', ts })).toMatchObject([{ letter: { reason: 'invalid time' } }]);
});

test('reads back any time that Date writes', () => {
  fc.assert(
    fc.property(fc.integer({ min: 0, max: LAST_TIME }), (time) => {
      const iso = new Date(time).toISOString();
      expect(parseTime(iso, 'ts')).toBe(time);
      expect(parseTime(iso.replace('Z', '+00:00'), 'ts')).toBe(time);
      expect(parseTime(new Date(time).toUTCString(), 'ts')).toBe(time - (time % 1000));
    }),
    { seed: 1 },
  );
});

test('a wall time in any zone reads back as its instant, given the one before it', () => {
  const names = fc.constantFrom('Europe/Oslo', 'America/St_Johns', 'Australia/Lord_Howe');
  // Within hours of each zone's changes in 2023.
  const days = fc.constantFrom('03-12', '03-26', '04-01', '09-30', '10-29', '11-05');
  fc.assert(
    fc.property(names, days, fc.noBias(fc.nat(86_400_000)), (name, day, clock) => {
      const time = Date.parse(`2023-${day}`) + clock - (clock % 1000);
      const wall = Date.parse(
        `${new Date(time).toLocaleString('sv', { timeZone: name }).replace(' ', 'T')}Z`,
      );
      expect(Zone.named(name).toUtc(wall, time - 1000)).toBe(time);
    }),
    { seed: 2, numRuns: 500 },
  );
});

test.each([
  ['skipped', 'Europe/Oslo', '2023-03-26T02:30', '2023-03-26T00:59', '2023-03-26T01:30'],
  ['skipped', 'America/New_York', '2023-03-12T02:30', '2023-03-12T06:59', '2023-03-12T07:30'],
  ['repeated', 'Europe/Oslo', '2023-10-29T02:30', '2023-10-29T00:29', '2023-10-29T00:30'],
  ['repeated', 'Europe/Oslo', '2023-10-29T02:30', '2023-10-29T00:31', '2023-10-29T00:30'],
  ['repeated', 'Europe/Oslo', '2023-10-29T02:30', '2023-10-29T00:59', '2023-10-29T01:30'],
])('a %s time in %s, %s after %s UTC, is %s UTC', (_, name, ...times) => {
  const [wall, previous, instant] = times.map((time) => Date.parse(`${time}Z`));
  expect(Zone.named(name).toUtc(wall, previous)).toBe(instant);
});

test('a leap second is the start of the next minute, and a leap day exists', () => {
  expect(parseTime('2016-12-31T23:59:60Z', 'ts')).toBe(Date.UTC(2017, 0, 1));
  expect(parseTime('29 Feb 2000', 'ts')).toBe(Date.UTC(2000, 1, 29));
});
