/** Markup that is safe to write as it stands. */
export class Markup {
  constructor(readonly text: string) {}
}

type Content = string | number | false | null | Markup | readonly Content[];

function write(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (content === false || content === null) return '';
  if (typeof content === 'object') return content.map(write).join('');
  return String(content)
    .replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)
    .replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, ' ');
}

/** HTML or SVG whose values stay text, in an element or in a quoted attribute. */
export function markup(strings: TemplateStringsArray, ...contents: Content[]): Markup {
  const compact = strings.map((string) => string.replace(/\n\s+/g, '\n'));
  return new Markup(compact.reduce((text, string, index) => text + write(contents[index - 1]) + string));
}
