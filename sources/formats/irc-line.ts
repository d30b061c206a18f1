/** One line of IRC, split as IRCv3 says. */
export interface IrcLine {
  /** Still escaped, without the `@`. Read them with `parseTags` or a `tagReader`. */
  tags: string;
  /** The sender, without the colon. */
  source: string | null;
  command: string;
  params: string[];
}

const SPACE = 0x20;
const COLON = 0x3a;
const ESCAPES: Record<string, string> = { ':': ';', s: ' ', r: '\r', n: '\n' };

/** Splits a line that has lost its line end. Null if it has no command. */
export function parseIrcLine(line: string): IrcLine | null {
  let at = 0;
  const word = (): string => {
    const space = line.indexOf(' ', at);
    const text = line.slice(at, space < 0 ? line.length : space);
    at += text.length;
    while (at < line.length && line.charCodeAt(at) === SPACE) at++;
    return text;
  };
  const tags = line[0] === '@' ? word().slice(1) : '';
  const source = line[at] === ':' ? word().slice(1) : null;
  const command = word();
  if (command === '') return null;
  const params: string[] = [];
  while (at < line.length && line.charCodeAt(at) !== COLON) params.push(word());
  if (at < line.length) params.push(line.slice(at + 1));
  return { tags, source, command, params };
}

/** Every tag, unescaped. A tag with no value is empty, and the last of a name wins. */
export function parseTags(tags: string): Map<string, string> {
  const all = new Map<string, string>();
  for (const tag of tags.split(';')) {
    const equals = tag.indexOf('=');
    if (equals >= 0) all.set(tag.slice(0, equals), unescapeTag(tag.slice(equals + 1)));
    else if (tag) all.set(tag, '');
  }
  return all;
}

/**
 * Makes a function that gives the values of the named tags, in the same order, with undefined for an absent
 * or empty one. Twitch sends some twenty tags a line, and this makes no string of those that nobody wants.
 */
export function tagReader(names: readonly string[]): (tags: string) => (string | undefined)[] {
  const byLength: number[][] = [];
  names.forEach((name, index) => (byLength[name.length] ??= []).push(index));
  const initials = names.map((name) => name.charCodeAt(0));
  return (tags) => {
    const values = new Array<string | undefined>(names.length);
    for (let at = 0, end, equals = -1; at < tags.length; at = end + 1) {
      end = indexOrEnd(tags, ';', at);
      if (equals < at) equals = indexOrEnd(tags, '=', at);
      const candidates = byLength[Math.min(equals, end) - at];
      if (candidates === undefined) continue;
      for (const index of candidates) {
        if (tags.charCodeAt(at) !== initials[index] || !tags.startsWith(names[index], at)) continue;
        values[index] = (equals + 1 < end && unescapeTag(tags.slice(equals + 1, end))) || undefined;
      }
    }
    return values;
  };
}

function indexOrEnd(text: string, character: string, from: number): number {
  const index = text.indexOf(character, from);
  return index < 0 ? text.length : index;
}

function unescapeTag(value: string): string {
  return value.includes('\\') ? value.replace(/\\(.?)/gs, (_, next: string) => ESCAPES[next] ?? next) : value;
}
