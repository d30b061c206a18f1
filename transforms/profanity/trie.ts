import { characterOf, Kind, SPACE } from './characters.js';

/** A `stem` is banned only in a compound with an ordinary word. */
export type Verdict = 'banned' | 'allowed' | 'stem';

/** Whether a character can separate the words of a phrase. */
export function isGap(code: number): boolean {
  return code === SPACE || code === 45 || code === 46 || code === 95;
}

export class Trie {
  /** What the entry that ends here is, if one does. */
  verdict: Verdict | undefined = undefined;
  /** The children for `a` to `z`. */
  readonly letters = new Array<Trie | undefined>(26).fill(undefined);
  private others: Map<number, Trie> | undefined = undefined;

  constructor(readonly depth = 0) {}

  child(code: number): Trie | undefined {
    return code >= 97 && code <= 122 ? this.letters[code - 97] : this.others?.get(code);
  }

  /** Adds an entry, replacing the verdict that it had. */
  add(entry: string, verdict: Verdict): void {
    const end = codesOf(entry).reduce<Trie>((node, code) => node.child(code) ?? node.addChild(code), this);
    if (end !== this) end.verdict = verdict;
  }

  private addChild(code: number): Trie {
    const child = new Trie(this.depth + 1);
    if (code >= 97 && code <= 122) this.letters[code - 97] = child;
    else (this.others ??= new Map()).set(code, child);
    return child;
  }
}

/** An entry's characters as the matcher sees them, with one space for each gap between its words. */
export function codesOf(entry: string): number[] {
  const codes: number[] = [];
  for (const text of entry.normalize('NFC')) {
    const { kind, code } = characterOf(text.codePointAt(0)!);
    if (kind === Kind.IGNORED) continue;
    if (!isGap(code)) codes.push(code);
    else if (codes.length > 0 && codes.at(-1) !== SPACE) codes.push(SPACE);
  }
  if (codes.at(-1) === SPACE) codes.pop();
  return codes;
}
