import { gzipSync } from 'node:zlib';
import { encode } from 'iconv-lite';
import { readTextFile, readUtf8File } from '../../../model/text-file.js';
import { BLOCK_BYTES } from '../../../sources/files/bytes.js';
import { readLabelledFile } from '../../../sources/files/labelled-file.js';
import { read, save } from './harness.js';

const FORMATS = {
  CSV: (texts) => `user,text\n${texts.map((text) => `mira,${text}\n`).join('')}`,
  'JSON lines': (texts) => texts.map((text) => `${JSON.stringify({ text })}\n`).join(''),
  'a text log': (texts) => texts.map((text) => `[2023-11-14 22:13:20 UTC] mira: ${text}\n`).join(''),
};
const UNICODE = ['utf-8', 'utf-16le', 'utf-16be', 'utf-32le', 'utf-32be'];
const namesTheFlag = expect.arrayContaining([expect.stringContaining('--encoding')]);

describe.each(Object.entries(FORMATS))('%s', (_, write) => {
  test.each(UNICODE)('is read in %s, with a byte-order mark or none', async (encoding) => {
    for (const texts of [['hi'], Array(30).fill('it’s “fine”'), ['привет', 'ミラ 😀😀😀😀😀😀']]) {
      const expected = await read(save(write(texts)));
      expect(expected.texts).toEqual(texts);
      for (const addBOM of [true, false]) {
        const { outline, warnings } = expected;
        const path = save(encode(write(texts), encoding, { addBOM }));
        expect(await read(path)).toMatchObject({ texts, outline, warnings, failures: [] });
      }
    }
  });

  test.each([
    ['windows-1251', 'Привет всем'],
    ['shift_jis', 'こんにちは、表示'],
    ['windows-1250', 'Zażółć gęślą'],
    ['windows-1252', 'café €'],
  ])('in %s needs --encoding, or says so', async (encoding, text) => {
    const path = save(encode(write(['hi', text]), encoding));
    expect((await read(path)).warnings).toEqual(namesTheFlag);
    const given = await read(path, { encoding });
    expect(given.texts).toEqual(['hi', text]);
    expect(given.warnings).not.toEqual(namesTheFlag);
  });

  test.each(UNICODE)('with the byte-order mark of %s ignores --encoding', async (encoding) => {
    const path = save(encode(write(['hi', 'привет']), encoding, { addBOM: true }));
    expect((await read(path, { encoding: 'windows-1251' })).texts).toEqual(['hi', 'привет']);
  });

  test('warns of an --encoding that does not fit', async () => {
    const content = write(['hi', 'café']);
    expect((await read(save(content), { encoding: 'windows-1251' })).warnings).toEqual(namesTheFlag);
    const western = save(encode(content, 'windows-1252'));
    expect((await read(western, { encoding: 'shift_jis' })).warnings).toEqual(namesTheFlag);
    expect((await read(western, { encoding: 'utf-8' })).texts).toEqual(['hi', 'not UTF-8']);
    expect((await read(western, { encoding: 'utf-16' })).failures).toEqual(namesTheFlag);
  });
});

test('Windows-1252 is read wherever it first shows, with a warning', async () => {
  const edge = BLOCK_BYTES - FORMATS.CSV(['', '']).length;
  for (const text of ['café', '€5', 'it’s “fine”', 'ÉTÉ', 'groß', '¿qué?', '…', '25°']) {
    for (const above of [1, edge, edge + 1, 2 * BLOCK_BYTES]) {
      const content = FORMATS.CSV(['x'.repeat(above), text]).trimEnd();
      const [western, plain] = [await read(save(encode(content, 'windows-1252'))), await read(save(content))];
      expect([western.texts[1], plain.texts[1]]).toEqual([text, text]);
      expect(western.outline).toEqual(plain.outline);
      expect(western.warnings).toEqual(namesTheFlag);
      expect(plain.warnings).not.toEqual(namesTheFlag);
    }
  }
});

test('a file that mixes encodings is read by its first line that is not ASCII, and says so', async () => {
  const [header, plain] = [Buffer.from('user,text\n'), Buffer.from('mira,ミラ\n')];
  const western = encode('bo,café €\n', 'windows-1252');
  expect(await read(save(Buffer.concat([header, plain, western, plain])))).toMatchObject({
    texts: ['ミラ', 'not UTF-8', 'ミラ'],
    warnings: namesTheFlag,
  });
  expect((await read(save(Buffer.concat([header, western, plain])))).warnings).toEqual(namesTheFlag);
});

test.each(['utf-16le', 'utf-16be', 'gb18030'])(
  'no character of %s is split between blocks',
  async (encoding) => {
    for (const pad of ['', 'x']) {
      const texts = ['hi '.repeat(2000).trim(), pad + '😀'.repeat(70_000)];
      const path = save(encode(FORMATS.CSV(texts), encoding));
      expect((await read(path, encoding === 'gb18030' ? { encoding } : {})).texts).toEqual(texts);
    }
  },
);

test('a labelled file in another code page needs --encoding', async () => {
  const [path, warnings] = [save(encode('text,label\nhi,1\nПривет,0\n', 'windows-1251')), []];
  expect(await readLabelledFile(path, {}, undefined, (line) => warnings.push(line))).toHaveLength(2);
  expect(warnings).toEqual(namesTheFlag);
  expect((await readLabelledFile(path, {}, 'windows-1251'))[1].text).toBe('Привет');
});

test('an unknown encoding is refused', async () => {
  await expect(read(save(''), { encoding: 'klingon' })).rejects.toThrow('--encoding cannot be "klingon"');
});

test('a list is read in Unicode or Windows-1252, which gets a warning', () => {
  const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
  for (const encoding of [...UNICODE, 'windows-1252']) {
    for (const addBOM of [true, false]) {
      const bytes = gzipSync(encode('frak €\r\ncafé', encoding, { addBOM }));
      expect(readTextFile(save(bytes), 'the list')).toBe('frak €\ncafé');
    }
  }
  expect(warn.mock.calls).toEqual(Array(2).fill([expect.stringContaining('Save it as UTF-8')]));
  warn.mockRestore();
  const mixed = Buffer.concat([Buffer.from('é\n'), encode('é', 'windows-1252')]);
  expect(() => readTextFile(save(mixed), 'the list')).toThrow('it is not UTF-8');
});

test('a password is plain UTF-8', () => {
  expect(readUtf8File(save('\ufeffsé\rcret'), 'the password')).toBe('sé\rcret');
  for (const bytes of [gzipSync('secret'), encode('secret', 'utf-16'), encode('sécret', 'windows-1252')]) {
    expect(() => readUtf8File(save(bytes), 'the password')).toThrow('it is not UTF-8');
  }
});
