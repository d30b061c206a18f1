import { NONE } from '../../model/message.js';
import type { TopicRule } from '../../model/rules.js';
import { normaliseText } from '../text/normalise.js';
import { checkTopics } from './rules.js';
import { tokenise, type Token } from './tokens.js';

export interface TopicMatch {
  topic: string;
  /** The normalised text without this topic's keywords. */
  rest: string;
}

/** The topics that a text mentions, in the order of their rules. */
export type TopicMatcher = (text: string) => readonly TopicMatch[];

/** A tree of keywords by token, so that the cost of a text does not grow with their number. */
interface Node {
  next: Map<string, Node>;
  /** The places of the rules that have a keyword that ends here. */
  rules: Set<number>;
}

type Span = [start: number, end: number];

const TAG_SIGNS = ['#', '@'];
const TWO_LETTERS = /^\w\w$/;

/** Throws a `ChatbeamError` for bad rules. */
export function compileTopics(topics: readonly TopicRule[]): TopicMatcher {
  checkTopics(topics);
  const root = createNode();
  topics.forEach(({ keywords }, rule) => {
    for (const spelling of keywords.flatMap(spellings)) add(root, tokenise(spelling), rule);
  });
  return (original) => {
    const text = normaliseText(original);
    const found = find(root, tokenise(text));
    if (!found) return NONE;
    return [...found]
      .sort(([a], [b]) => a - b)
      .map(([rule, spans]) => ({ topic: topics[rule].name, rest: without(text, spans) }));
  };
}

/** A keyword, and its hashtag and mention, in which a phrase's words run together. */
function spellings(keyword: string): string[] {
  const plain = normaliseText(keyword);
  if (!/^[\p{L}\p{N}_]/u.test(plain)) return [plain];
  const forms = [plain, plain.replace(/[ -]/g, ''), plain.replace(/[ -]/g, '_')];
  return [plain, ...TAG_SIGNS.flatMap((sign) => forms.map((form) => sign + form))];
}

function createNode(): Node {
  return { next: new Map(), rules: new Set() };
}

/** The step to a token that is not a keyword's first. It tells whether a space comes before. */
function edgeTo(tokens: Token[], at: number): string {
  const { folded, start } = tokens[at];
  return start > tokens[at - 1].end ? ` ${folded}` : folded;
}

function add(root: Node, tokens: Token[], rule: number): void {
  let node = root;
  for (let at = 0; at < tokens.length; at++) {
    const edge = at === 0 ? tokens[0].folded : edgeTo(tokens, at);
    if (!node.next.has(edge)) node.next.set(edge, createNode());
    node = node.next.get(edge)!;
  }
  node.rules.add(rule);
}

/** For each rule that matches, where it does, in order of start. */
function find(root: Node, tokens: Token[]): Map<number, Span[]> | undefined {
  let found: Map<number, Span[]> | undefined;
  for (let first = 0; first < tokens.length; first++) {
    let node = root.next.get(tokens[first].folded);
    for (
      let last = first;
      node;
      node = ++last < tokens.length ? node.next.get(edgeTo(tokens, last)) : undefined
    ) {
      for (const rule of node.rules) {
        found ??= new Map();
        if (!found.has(rule)) found.set(rule, []);
        found.get(rule)!.push([tokens[first].start, tokens[last].end]);
      }
    }
  }
  return found;
}

/** Cuts spans out, which may overlap. It adds a space only where two words would join, so links stay whole. */
function without(text: string, spans: Span[]): string {
  let [rest, last, from] = ['', '', 0];
  for (const [start, end] of [...spans, [text.length, text.length]]) {
    if (start > from) {
      rest += (TWO_LETTERS.test(last + text[from]) ? ' ' : '') + text.slice(from, start);
      last = text[start - 1];
    }
    from = Math.max(from, end);
  }
  return normaliseText(rest);
}
