import { said } from './erupting-chat.js';

const crowd = (at, people, text, fields = {}, name = 'viewer') =>
  Array.from({ length: people }, (_, n) =>
    said(at + n, `${name}${n}`, typeof text === 'function' ? text(n) : text, { channel: 'crane', ...fields }),
  );

/** When the later of two hours begins, in seconds after `T0`. */
export const RISE = 86_400 + 3600;

/** Two hours with the same hundred people. `PLANTED` is what rises in the second. */
export const TRENDING = [
  ...[RISE - 3600, RISE].flatMap((hour) => crowd(hour, 100, 'lovely weather, Kappa #daily')),
  ...crowd(RISE - 1800, 40, 'yesterday'),
  ...crowd(RISE - 1700, 4, 'dragon'),
  ...crowd(RISE + 200, 60, (n) => ['The DRAGON!', "dragon's", 'a dragon🔥', '“Dragon”'][n % 4]),
  ...crowd(RISE + 400, 50, (n) => (n % 2 ? 'Elden  Ring' : "isn't it elden ring?")),
  ...crowd(RISE + 600, 40, '#WorldRecord @mira https://example.com/clip'),
  ...crowd(RISE + 800, 30, 'PogChamp PogChamp'),
  ...crowd(RISE + 1000, 25, (n) => (n % 2 ? 'ПОБЕДА' : 'победа')),
  ...crowd(RISE + 1200, 20, 'copy this pasta, or lose forever'),
  ...crowd(RISE + 1400, 15, 'pero el partido', { lang: 'es' }),
  // With no tags. "Die" is a German stop word, but here it is English.
  ...crowd(RISE + 1500, 12, (n) => ['you are going to die', 'we will all die', 'why did he die'][n % 3]),
  // None of these is a trend.
  ...[
    'ich verstehe das leider nicht',
    'warum funktioniert es nicht',
    'heute gewinnen wir nicht',
    'nicht schon wieder verlieren',
    'nicht schlecht gespielt',
  ].flatMap((text, at) => crowd(RISE + 1550, 2, text, {}, `viewer${at + 1}`)),
  ...crowd(RISE + 1600, 70, 'and that was it'),
  ...crowd(RISE + 1800, 30, '!drops'),
  ...Array.from({ length: 200 }, (_, n) =>
    said(RISE + 2000 + n, 'viewer0', 'cheap followers #buy Sadge', { channel: 'crane' }),
  ),
  ...['nightbot', 'moobot', 'fossabot', 'wizebot', 'supibot', 'blerp', 'coebot', 'wzbot'].map((bot) =>
    said(RISE + 3599, bot, 'subscribe', { channel: 'crane' }),
  ),
];

export const PLANTED = [
  ['word', 'dragon', 60, 4],
  ['pair', 'elden ring', 50, 0],
  ['hashtag', 'worldrecord', 40, 0],
  ['emote', 'PogChamp', 30, 0],
  ['word', 'победа', 25, 0],
  ['pair', 'lose forever', 20, 0],
  ['word', 'partido', 15, 0],
  ['word', 'die', 12, 0],
];

export const listed = ({ items }) =>
  items.map((item) => [item.kind, item.term, item.users, item.usersBefore]);
