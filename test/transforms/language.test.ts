import { englishOnly, mayBeEnglish } from '../../transforms/language/index.js';
import { message, throughStock } from '../support/stock-runner.js';

test('reads a tag in any spelling, and no other language that starts alike', () => {
  expect(['en', 'EN-gb', 'en_US', null, undefined].map(mayBeEnglish)).not.toContain(false);
  expect(['es', 'enm', 'fr-en'].map(mayBeEnglish)).not.toContain(true);
});

test('keeps English and untagged messages on the stock runner', async () => {
  const input = ['en', 'de', 'en-AU', null, 'und', 'ja'].map((lang) => message(`in ${lang}`, { lang }));
  const output = await throughStock([...input, { text: 'plain' }], englishOnly());
  expect(output.map(({ text }) => text)).toEqual(['in en', 'in en-AU', 'in null', 'in und', 'plain']);
});
