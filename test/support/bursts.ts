// Two bursts of one text that cross :30, an hour after the other fixtures: a spammer's, and a raid in another channel.
import { alerts } from '../../transforms/alerts/index.js';
import { record, T0 } from './workspace.js';

export const BURST_START = T0 + 3_600_000;

const burst = (name, text, start, fields) =>
  Array.from({ length: 36 }, (_, n) =>
    record(`${name}${n}`, text, { ts: BURST_START + start + n * 200, ...fields(n) }),
  );

export const BURSTS = [
  ...burst('spam', "buy 'followers'", 26_400, () => ({ user: 'spammer' })),
  ...burst('raid', "buy 'followers'", 206_400, (n) => ({ user: `raider${n % 30}`, channel: 'lynx' })),
];

export const SPAM = { name: 'spam', groupBy: ['text'], length: 30, slide: 1, count: 20 };
export const RAID = { ...SPAM, name: 'raid', distinctUsers: true };

export const catchingBursts = (messages) => messages.apply(alerts({ rules: [SPAM, RAID] }));

const time = (offset) => new Date(BURST_START + offset).toISOString();
const common = { groupKey: "buy 'followers'", messages: 36, channels: 1, channel: 'otter', dismissed: false };
const raid = { ...common, channel: 'lynx', users: 30, firstAt: time(206_400), lastAt: time(213_400) };

/** What `catchingBursts` makes of them, in the order of /api/incidents. */
export const INCIDENTS = [
  { ...raid, name: 'spam', windowStart: time(181_000), windowEnd: time(239_000), windows: 29 },
  { ...raid, name: 'raid', windowStart: time(181_000), windowEnd: time(239_000), windows: 29 },
  { ...common, name: 'spam', users: 1, firstAt: time(26_400), windowStart: time(1000), windows: 29 },
];
