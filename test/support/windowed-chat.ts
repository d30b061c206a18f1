// Chat that spans hours, and what its windows hold, counted with plain loops.

const START = Date.UTC(2024, 2, 1, 20, 7);
const MINUTE = 60_000;

export const EMOTES = Array.from({ length: 14 }, (_, index) => `Emote${String.fromCharCode(65 + index)}`);

/** Records of three hours, out of order. Whole minutes put many on a window's edge, or exactly a gap apart. */
export function windowedChat(count: number) {
  let seed = 12;
  const below = (limit) => (seed = (seed * 48_271) % 2_147_483_647) % limit;
  return Array.from({ length: count }, (_, index) => {
    const emotes = Array.from({ length: below(4) }, () => EMOTES[Math.min(below(14), below(20))]);
    return {
      id: `w${index}`,
      ts: START + below(180) * MINUTE + (index % 3 === 0 ? below(MINUTE) : 0),
      user: `user${below(Math.ceil(count / 12))}`,
      channel: ['otter', 'heron', 'café'][below(3)],
      text: ['hello', ...emotes].join(' '),
      emotes,
    };
  });
}

/** Each user's visits with a gap of ten minutes, as [user, start, end, messages]. */
export function sessionsOf(chat) {
  const visits = [];
  for (const { user, ts } of chat.toSorted((a, b) => a.ts - b.ts)) {
    const open = visits.findLast(([name]) => name === user);
    if (open && ts < open[2]) open.splice(2, 2, ts + 10 * MINUTE, open[3] + 1);
    else visits.push([user, ts, ts + 10 * MINUTE, 1]);
  }
  return visits;
}

/** The ten most used emotes of each half hour that starts on a multiple of ten minutes: [start, place, emote, uses]. */
export function topEmotesOf(chat) {
  const starts = chat.flatMap(({ ts }) =>
    [0, 10, 20].map((back) => ts - (ts % (10 * MINUTE)) - back * MINUTE),
  );
  return [...new Set<number>(starts)].flatMap((start) => {
    const used = chat
      .filter(({ ts }) => ts >= start && ts < start + 30 * MINUTE)
      .flatMap(({ emotes }) => emotes);
    return EMOTES.map((emote) => [emote, used.filter((one) => one === emote).length])
      .filter(([, uses]) => uses > 0)
      .sort((a, b) => b[1] - a[1])
      .slice(0, 10)
      .map((row, at) => [start, at + 1, ...row]);
  });
}

/** The chat as a file or a queue has it, where the emotes are only in the text. */
export function recordsOf(chat) {
  return chat.map((record) => ({ ...record, emotes: undefined }));
}
