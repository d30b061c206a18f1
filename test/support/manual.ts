import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The code blocks of one language between a heading of a page in docs/ and the next heading. */
export function examplesOf(page, heading, language) {
  const text = readFileSync(join(__dirname, '..', '..', 'docs', page), 'utf8');
  const section = text.split(`## ${heading}\n`)[1].split('\n##')[0];
  return [...section.matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))].map(([, code]) => code);
}
