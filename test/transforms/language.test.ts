import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { englishOnly } from '../../transforms/language/index.js';
import { message, throughStock } from '../support/stock-runner.js';

test('trusts a tag in any spelling, and no other language that starts alike', async () => {
  const tags = ['en', 'de', 'EN-gb', 'en_US', 'enm', 'fr-en'];
  const input = tags.map((lang) => message('this is what they said', { id: lang, lang }));
  const output = await throughStock(input, englishOnly());
  expect(output.map(({ id }) => id)).toEqual(['en', 'EN-gb', 'en_US']);
});

test('stores what it detects, and keeps undetermined messages unless it is strict', async () => {
  const input = [message('what is this game about'), message('KEKW'), { text: 'hola' }];
  const kept = async (options) =>
    (await throughStock(input, englishOnly(options))).map(({ text, lang }) => [text, lang]);
  expect(await kept({})).toEqual([
    ['what is this game about', 'en'],
    ['KEKW', null],
    ['hola', undefined],
  ]);
  expect(await kept({ strict: true })).toEqual([['what is this game about', 'en']]);
  expect(() => englishOnly({ strict: 'no' })).toThrow(/true or false/);
});

test('detects by the prose alone', () => {
  const cases = [
    ['es', 'no entiendo nada de lo que está pasando aquí'],
    ['de', '@mira ich habe keine Ahnung, was hier gerade passiert otterWave'],
    ['ru', 'всем привет, как у вас сегодня дела'],
    ['ja', 'これは何のゲームですか'],
    ['en', 'absolutely brilliant performance tonight everyone'],
    ['en', 'otterBaila otterBaila this is the song https://ejemplo.es/la-cancion-del-verano'],
    [null, 'vamos bailar fiesta siempre amigos', ['vamos', 'bailar', 'fiesta', 'siempre']],
    [null, 'otterJam otterJam peepoDance @alguien #buenosdias :fiesta:'],
    [null, 'nani nani nani nani nani nani'],
    [null, '¯\\_(ツ)_/¯ ( ͡° ͜ʖ ͡°) ಠ_ಠ'],
  ];
  // This runs the build, which must load the detector as the ES module that it is.
  const script = `
    const { detectLanguage } = require(process.argv[1]);
    const all = JSON.parse(process.argv[2]).map(([, text, emotes]) => detectLanguage(text, emotes));
    Promise.all(all).then((tags) => console.log(JSON.stringify(tags)));`;
  const built = join(__dirname, '../../dist/transforms/language/detect.js');
  const output = execFileSync(process.execPath, ['-e', script, built, JSON.stringify(cases)]);
  expect(JSON.parse(output.toString())).toEqual(cases.map(([tag]) => tag));
});
