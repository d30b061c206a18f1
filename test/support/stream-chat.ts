// Seeded chat with every kind of stream, and a count of those streams that uses no SQL.
import { storeOf } from '../../beam/host.js';
import { defineStep } from '../../beam/step.js';
import { put, STREAM_VIEWERS, STREAMS } from '../../model/tables.js';
import { record } from './workspace.js';

export const [SECOND, MINUTE, HOUR] = [1000, 60_000, 3_600_000];
/** So the first live period crosses midnight. */
export const EVENING = Date.parse('2025-01-06T23:00:20Z');
export const NEXT = EVENING + 20 * HOUR;

const period = (id, startedAt, length, title, isEnded = true) => ({
  ...{ platform: 'twitch', channel: 'otter', id, startedAt, title, category: null, peakViewers: 120 },
  ...{ seenAt: startedAt + length, endedAt: isEnded ? startedAt + length : null },
});
export const PERIODS = [
  period('41', EVENING, 2 * HOUR, 'Monday <b>run</b>'),
  period('42', NEXT, HOUR, 'Tuesday run', false),
];

let seed = 7;
const random = (below) => (seed = (seed * 48_271) % 2_147_483_647) % below;
let made = 0;

export function said(channel, ts, user, fields = {}) {
  const sentiment = [null, -0.5, 0, 0.25, 0.75][random(5)];
  const label = sentiment === null ? null : ['negative', 'neutral', 'positive'][Math.sign(sentiment) + 1];
  const results = { key: '', version: 0, sentiment, sentiment_label: label };
  return record(`m${made++}`, 'hello', {
    channel,
    ts: new Date(ts).toISOString(),
    user,
    ...results,
    ...fields,
  });
}

/** Some messages from `from` on, by the people numbered from `crowd` on. */
function talk(channel, from, length, size, crowd, fieldsAt = (_offset) => ({})) {
  return Array.from({ length: size }, () => {
    const offset = random(length);
    return said(channel, from + offset, `fan${crowd + random(20)}`, fieldsAt(offset));
  });
}
const video = (id) => (offset) => ({ video_id: id, video_offset: offset / SECOND });
const notice = (minutes, user, type, details) =>
  said('otter', NEXT + minutes * MINUTE, user, { kind: 'notice', notice_type: type, _details: details });

export const CHAT = [
  // Either side of both ends of a live period, which has a long silence inside.
  ...[-1, 0, 2 * HOUR - 1, 2 * HOUR].map((at) => said('otter', EVENING + at, 'edge')),
  ...talk('otter', EVENING + 50 * MINUTE, 20 * MINUTE, 80, 0),
  ...talk('otter', NEXT, HOUR + 5 * MINUTE, 120, 10, (at) => ({
    _details: at % 2 ? 'badges=subscriber/3,vip/1' : null,
  })),
  said('otter', NEXT + MINUTE, 'nightbot'),
  said('otter', NEXT + 2 * MINUTE, 'newbie', { _details: 'isFirst=true' }),
  said('otter', NEXT + 3 * MINUTE, 'fan10', { bits: 250 }),
  said('otter', NEXT + 4 * MINUTE, 'fan11', { _details: 'amount=5.5;currency=USD' }),
  said('otter', NEXT + 4 * MINUTE, 'guest', { shared_from: '9', bits: 1000 }),
  notice(5, 'fan12', 'resub', 'tier=prime;months=14'),
  notice(6, 'santa', 'submysterygift', 'tier=1;gifts=2'),
  ...[6.1, 6.2].map((minutes) => notice(minutes, 'santa', 'subgift', 'tier=1')),
  notice(7, 'heron', 'raid', 'raiders=87'),
  said('otter', NEXT + 3 * HOUR, 'straggler'),
  // A silence just short of half an hour, across midnight, and one of just that.
  ...[45 * MINUTE, 75 * MINUTE - 1, 105 * MINUTE - 1].map((at) => said('heron', EVENING + at, 'fan1')),
  ...talk('heron', NEXT, HOUR, 30, 0, video('900')),
  // Two videos that have only offsets.
  ...talk('lynx', 0, HOUR, 60, 0, video('100')),
  ...talk('lynx', 0, HOUR / 2, 40, 10, video('200')),
  ...talk(null, NEXT, MINUTE, 3, 0),
  // Chat that names no video, during one.
  ...talk('heron', NEXT + 10 * MINUTE, MINUTE, 5, 100),
];

const addPeriods = defineStep({
  name: 'test.live-periods',
  process(message: { id: string }, _state, context) {
    const counts = [100, 120, 110].map((viewers, at) => {
      const ts = NEXT + 40 * SECOND + at * MINUTE;
      return put(STREAM_VIEWERS, { platform: 'twitch', channel: 'otter', streamId: '42', ts, viewers });
    });
    const effects = [...PERIODS.map((one) => put(STREAMS, one)), ...counts];
    if (message.id === 'm0') for (const effect of effects) storeOf(context).apply(effect);
    return message;
  },
});

export const fillStreams = (space, options = {}, records = CHAT) =>
  space.run(records, (messages) => messages.apply(addPeriods()), options);

/** The rows that `stream_stats` must have, by channel and start. */
export function countStreams(records = CHAT, bots = []) {
  const streams = [];
  const counted = records
    .map((one) => (typeof one === 'string' ? JSON.parse(one) : one))
    .filter(({ kind, shared_from: copy }) => kind !== 'notice' && !copy)
    .map((one) => ({ ...one, ts: Date.parse(one.ts), video: one.video_id ?? null }));
  for (const message of counted.sort((a, b) => a.ts - b.ts)) {
    const { channel, video, ts } = message;
    const live = PERIODS.find(
      (one) =>
        one.channel === channel && ts >= one.startedAt && ts < (one.endedAt ?? one.seenAt + 10 * MINUTE),
    );
    const last = streams.findLast((one) => one.channel === channel && one.video === video);
    const goesOn = last && last.live === live && (video || live || ts - last.said.at(-1).ts < 30 * MINUTE);
    const start = video ? ts - Math.round(message.video_offset * SECOND) : (live?.startedAt ?? ts);
    if (goesOn) last.said.push(message);
    else streams.push({ channel, video, live, start, said: [message] });
  }
  const known = new Set();
  const order = ({ channel, start, video }) => `${channel ?? ''} ${new Date(start).toISOString()} ${video}`;
  return streams
    .sort((a, b) => (order(a) < order(b) ? -1 : 1))
    .map(({ channel, video, live, start, said }) => {
      const people = new Set(said.flatMap(({ user }) => (bots.includes(user) ? [] : `${channel} ${user}`)));
      const newcomers = [...people].filter((person) => !known.has(person) && known.add(person)).length;
      const scores = said.flatMap(({ sentiment }) => sentiment ?? []);
      const minutes = said.map(({ ts }) => Math.floor(ts / MINUTE));
      return {
        channel,
        kind: video ? 'video' : live ? 'live' : 'chat',
        started_at: new Date(start).toISOString(),
        ended_at: new Date(Math.max(said.at(-1).ts, live?.seenAt ?? 0)).toISOString(),
        messages: said.length,
        chatters: people.size,
        new_chatters: newcomers,
        returning_chatters: people.size - newcomers,
        peak_per_minute: Math.max(...minutes.map((one) => minutes.filter((other) => other === one).length)),
        sentiment: scores.length ? expect.closeTo(scores.reduce((a, b) => a + b) / scores.length, 9) : null,
        positive: scores.filter((score) => score > 0).length,
      };
    });
}
