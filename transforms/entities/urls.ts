import { domainToASCII } from 'node:url';
import topLevelDomains from 'tlds';

const ENDINGS = new Set(topLevelDomains.flatMap((ending) => [ending, domainToASCII(ending)]));
const NON_LATIN_ENDING = topLevelDomains
  .filter((ending) => /^[^a-z]/.test(ending))
  .sort((a, b) => b.length - a.length)
  .join('|');

/** Without a scheme a host is Latin, so that a link can stand in text that has no spaces. */
const LATIN = 'a-z\\d\\xc0-\\xd6\\xd8-\\xf6\\xf8-\\u024f\\u1e00-\\u1eff';
const PATH = `[${LATIN}\\u0400-\\u04ff!?*';:=+,.$/%#[\\]\\-\\u2013_~@|&]`;

// These patterns never backtrack over more than a bounded stretch, so a scan takes linear time.
const CANDIDATE = new RegExp(
  `(https?://)|[${LATIN}][${LATIN}_-]*(?:\\.[${LATIN}_-]+){0,127}(?:\\.(?:${NON_LATIN_ENDING}))?`,
  'gi',
);
const HOST = /(?:[\w.-]|[^\0-\xbf\s\p{P}]){1,254}/uy;
const LABEL_ENDING = new RegExp(`^(?:[${LATIN}_-]+|${NON_LATIN_ENDING})`, 'i');
const PORT = /:\d{1,5}(?!\d)/y;
const TAIL = new RegExp(`[/?](?:${PATH}|\\((?:${PATH}|\\(${PATH}{0,255}\\)){0,255}\\)){0,4096}`, 'iy');
const SHORT_LINK_TAIL = /^\/([a-z\d]+)(?:\?.*)?/i;
const LONGEST_SHORT_LINK = 40;
const SENTENCE_PUNCTUATION = "!?*';:,.$%[]\u2013~@|&";

/** Where the links in a text start and end. */
export function findUrls(text: string): [start: number, end: number][] {
  const spans: [number, number][] = [];
  CANDIDATE.lastIndex = 0;
  for (let match; (match = CANDIDATE.exec(text));) {
    const [candidate, scheme] = match;
    if (!scheme && !candidate.includes('.')) continue;
    const start = match.index;
    if (start > 0 && (scheme ? '@＠$#＃' : '@＠$#＃/_-').includes(text[start - 1])) continue;

    const hostStart = start + (scheme?.length ?? 0);
    const name = scheme ? readAt(HOST, text, hostStart) : candidate;
    const isEmail = /[@+]/.test(text.charAt(hostStart + name.length));
    const host = isEmail ? undefined : hostIn(name);
    if (!host) continue;

    const portEnd = hostStart + host.length + readAt(PORT, text, hostStart + host.length).length;
    const tail = readAt(TAIL, text, portEnd);
    const kept = host.toLowerCase() === 't.co' ? shortLinkTail(tail) : tail;
    if (kept !== undefined) spans.push([start, portEnd + withoutPunctuation(kept).length]);
    // Skip the part of the tail that a short link did not use, so that it is not scanned again.
    CANDIDATE.lastIndex = Math.max(CANDIDATE.lastIndex, portEnd + tail.length);
  }
  return spans;
}

function readAt(sticky: RegExp, text: string, index: number): string {
  sticky.lastIndex = index;
  return sticky.exec(text)?.[0] ?? '';
}

/** The longest start of `name` that ends in a top-level domain, if that is a well-formed host. */
function hostIn(name: string): string | undefined {
  const labels = name.split('..', 1)[0].split('.');
  while (labels.length > 1) {
    const ending = LABEL_ENDING.exec(labels.pop()!)?.[0];
    if (ending && ENDINGS.has(ending.toLowerCase())) {
      return labels.every(isLabel) && !labels.at(-1)!.includes('_')
        ? [...labels, ending].join('.')
        : undefined;
    }
  }
  return undefined;
}

function isLabel(label: string): boolean {
  if (/^[-_]|[-_]$/.test(label)) return false;
  const { length } = /^[\w-]*$/.test(label) ? label : domainToASCII(label);
  return length > 0 && length <= 63;
}

/** X's own links are a slug and perhaps a query, whatever follows them. */
function shortLinkTail(tail: string): string | undefined {
  const match = SHORT_LINK_TAIL.exec(tail);
  if (!match) return '';
  return match[1].length <= LONGEST_SHORT_LINK ? match[0] : undefined;
}

function withoutPunctuation(tail: string): string {
  let end = tail.length;
  while (end > 0 && SENTENCE_PUNCTUATION.includes(tail[end - 1])) end--;
  return tail.slice(0, end);
}
