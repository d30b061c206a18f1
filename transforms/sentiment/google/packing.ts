/**
 * The longest packed document, in UTF-16 units. It is a whole number of billed units, and no text can take
 * it past Google's limits of 1,000,000 bytes and 100,000 tokens.
 */
const PACK_LENGTH = 20_000;

const BREAK = '\n\n';
/**
 * A neutral sentence between two texts. If Google misses a text's end, it merges the text with this, and not
 * with the next text.
 */
const SPACER = `Next.${BREAK}`;
const ENDS_SENTENCE = /\p{Sentence_Terminal}$/u;

/** One sentence of an answer. Offsets are in UTF-16 units. */
export interface Sentence {
  start: number;
  end: number;
  score: number;
}

export interface Pack {
  content: string;
  /** Where each text lies in `content`. */
  spans: { start: number; end: number }[];
}

function separatorAfter(text: string, spacers: number): string {
  return (ENDS_SENTENCE.test(text.slice(-2)) ? '' : '.') + BREAK + SPACER.repeat(spacers);
}

/** Cuts a list into runs that each fit in a document. A longer text has a run to itself. */
export function intoRuns<Item extends { text: string }>(items: readonly Item[], spacers: number): Item[][] {
  const runs: Item[][] = [];
  let length = Infinity;
  for (const item of items) {
    if (length + item.text.length > PACK_LENGTH) {
      runs.push([]);
      length = 0;
    }
    runs.at(-1)!.push(item);
    length += item.text.length + separatorAfter(item.text, spacers).length;
  }
  return runs;
}

/** Joins texts into a document, unchanged. The document of one text is that text. */
export function pack(texts: readonly string[], spacers: number): Pack {
  let content = '';
  const spans = texts.map((text, index) => {
    if (index > 0) content += separatorAfter(texts[index - 1], spacers);
    const start = content.length;
    content += text;
    return { start, end: content.length };
  });
  return { content, spans };
}

/** Each text's score: the mean of its sentences. It has none if it got no sentence, or shares one. */
export function unpack({ spans }: Pack, sentences: readonly Sentence[]): (number | undefined)[] {
  const shares = spans.map(() => ({ sum: 0, count: 0, isMixed: false }));
  let first = 0;
  for (const { start, end, score } of sentences.toSorted((a, b) => a.start - b.start)) {
    while (first < spans.length && spans[first].end <= start) first++;
    let past = first;
    while (past < spans.length && spans[past].start < end) past++;
    for (const share of shares.slice(first, past)) {
      share.sum += score;
      share.count++;
      share.isMixed ||= past - first > 1;
    }
  }
  return shares.map(({ sum, count, isMixed }) => (count === 0 || isMixed ? undefined : sum / count));
}
