// The smoke test's messages, and what the views must say of them, counted without any of the pipeline's code.
export const PHRASE = { name: 'hype', regex: 'le+ts ?go+' };

const SENT = 1000;
const TEXTS = [
  { text: 'LETS GOOO', emotes: '', uses: 0, isHype: true },
  { text: 'Kappa Kappa nice', emotes: '25:0-4,6-10', uses: 2, isHype: false },
  { text: 'größe 🦦 is "fine"', emotes: '', uses: 0, isHype: false },
  { text: 'Kappa lets go', emotes: '25:0-4', uses: 1, isHype: true },
];
/**
 * Too old to stream, so these go by load job. That stores them at once, and a dry run does not see the rows
 * that are still in BigQuery's streaming buffer.
 */
const LONG_AGO = Date.UTC(2012, 0, 2);

export interface SmokeChat {
  /** Lines of Twitch's IRC, of which every fifth repeats an earlier one. */
  lines: string[];
  distinct: number;
  /** For each view: a query for names with their counts, and the true answer. */
  truths: { view: string; sql: string; counts: Map<string, number> }[];
}

export function smokeChat(now: number): SmokeChat {
  const truth = (view: string, name: string, total: string) => ({
    view,
    sql: `SELECT ${name} AS name, ${total} AS total FROM ${view} GROUP BY 1`,
    counts: new Map<string, number>(),
  });
  const truths = [
    truth('messages', 'text', 'COUNT(*)'),
    truth('channel_stats', 'channel', 'SUM(messages)'),
    truth('user_stats', 'username', 'SUM(messages)'),
    truth('emote_stats', 'emote', 'SUM(occurrences)'),
    truth('phrase_stats', 'phrase_name', 'SUM(matches)'),
  ];
  const lines: string[] = [];
  let distinct = 0;
  while (lines.length < SENT) {
    // The last line is no repeat, so the views are not complete before the repeats have been sent.
    if (lines.length % 5 === 3) {
      lines.push(lines[Math.floor(lines.length / 2)]);
      continue;
    }
    const n = distinct++;
    const { text, emotes, uses, isHype } = TEXTS[n % TEXTS.length];
    const [channel, user] = [n % 3 ? 'otter' : 'heron', `user${n % 7}`];
    const time = n < 8 ? LONG_AGO + n : now - 200 * n;
    lines.push(
      `@id=smoke-${n};tmi-sent-ts=${time};emotes=${emotes} :${user}!${user}@${user} PRIVMSG #${channel} :${text}`,
    );
    const amounts = [
      [text, 1],
      [channel, 1],
      [user, 1],
      ['Kappa', uses],
      [PHRASE.name, Number(isHype)],
    ] as const;
    for (const [index, [name, amount]] of amounts.entries()) {
      const { counts } = truths[index];
      counts.set(name, (counts.get(name) ?? 0) + amount);
    }
  }
  return { lines, distinct, truths };
}
