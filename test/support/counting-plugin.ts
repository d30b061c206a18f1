/** A user's plugin, as TypeScript or JavaScript: a source of numbered messages, and a sink of their texts. */
export const COUNTING_PLUGIN = `
import { appendFileSync } from 'node:fs';
import { createMessage, defineSink, defineSource } from 'chatbeam';

console.log('not a result');

defineSource({
  scheme: 'count',
  options: {
    countTo: { type: 'integer', default: 3, about: 'Where to stop.' },
    countLoud: { type: 'boolean', about: 'Shout.' },
    countPassword: { type: 'text', secret: true, about: 'Lets you count.' },
  },
  open(url, { options: { countTo, countLoud, countPassword } }) {
    if (countPassword?.length !== 7) throw new Error('wrong password');
    const message = (id) =>
      createMessage({ id: String(id), ts: id * 1000, text: (countLoud ? 'SHEEP ' : 'sheep ') + id });
    return {
      name: url,
      bounded: true,
      async *read() {
        yield { items: Array.from({ length: countTo }, (_, index) => message(index + 1)) };
      },
      async close() {},
    };
  },
});

defineSink({
  scheme: 'notes',
  options: {
    notesPrefix: { type: 'text', default: '-', about: 'Starts each line.' },
    notesPin: { type: 'text', secret: true, about: 'Unused.' },
  },
  create: (url, { options }) => ({
    name: url,
    views: ['messages'],
    async open() {},
    async write(table, rows) {
      const lines = rows.map(({ text }) => options.notesPrefix + text + '\\n');
      appendFileSync(url.slice('notes:'.length), lines.join(''));
    },
    async close() {},
  }),
});
`;
