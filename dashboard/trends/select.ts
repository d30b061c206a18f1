// Lists each trend once, though several terms rose with it.
import { byText } from '../../model/order.js';
import type { Rise, Users } from './counts.js';

/** The share of a term's people that another from the same first message needs, to be taken for the same text. */
const SAME_TEXT = 0.75;
const MOST_ALONGSIDE = 10;

export type Selected = Rise & { alongside: string[] };

/** A pair stands for a word when it brought at least half of that word's new people. */
function withoutRepeats(rises: Rise[], all: Users): Rise[] {
  const gain = ({ users, usersBefore }: Users): number => users - (usersBefore * all.users) / all.usersBefore;
  const words = new Map(rises.filter(({ kind }) => kind === 'word').map((word) => [word.term, word]));
  const repeats = new Set<Rise>();
  for (const rise of rises) {
    if (rise.kind === 'word') continue;
    const parts = rise.term.toLowerCase().split(' ');
    const rising = parts.flatMap((part) => words.get(part) ?? []);
    const covered = rising.filter((word) => gain(rise) * 2 >= gain(word));
    for (const word of covered) repeats.add(word);
    if (rise.kind === 'pair' && rising.length > 0 && covered.length === 0) repeats.add(rise);
  }
  return rises.filter((rise) => !repeats.has(rise) && (rise.kind !== 'word' || /\D/.test(rise.term)));
}

/** The strongest first. The words of one copied text, such as a retweet, are listed beside its strongest. */
export function selectTrends(rises: Rise[], all: Users): Selected[] {
  const ordered = withoutRepeats(rises, all).sort(
    (a, b) => b.score - a.score || byText(a.kind, b.kind) || byText(a.term, b.term),
  );
  const selected: Selected[] = [];
  const leaders = new Map<number, Selected>();
  for (const rise of ordered) {
    const isText = rise.kind === 'word' || rise.kind === 'pair';
    const leader = isText ? leaders.get(rise.origin) : undefined;
    if (leader && Math.min(rise.users / leader.users, leader.users / rise.users) >= SAME_TEXT) {
      if (leader.alongside.length < MOST_ALONGSIDE) leader.alongside.push(rise.term);
      continue;
    }
    selected.push({ ...rise, alongside: [] });
    if (isText) leaders.set(rise.origin, selected.at(-1)!);
  }
  return selected;
}
