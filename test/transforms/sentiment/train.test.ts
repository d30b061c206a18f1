import { existsSync, readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { trainOnChannel, trainOnFile } from '../../../scripts/training.js';
import { readLabelledFile } from '../../../sources/files/labelled-file.js';
import { meaningsOf } from '../../../transforms/sentiment/train/labels.js';
import { sentiment } from '../../../transforms/sentiment/index.js';
import { readEmoteScores } from '../../../transforms/sentiment/local/emote-file.js';
import { qualityOf } from '../../../transforms/sentiment/quality.js';
import { command, commandJson } from '../../support/command.js';
import { message, throughStock } from '../../support/stock-runner.js';
import { record, T0, workspace } from '../../support/workspace.js';

const { file, path, folder } = workspace();

/** Jargon that the built-in model cannot know, in rows that are sorted by label. */
const JARGON = { negative: 'blorp', neutral: 'quib', positive: 'zindle' };
const rowsOf = (labels) =>
  Object.entries(labels).flatMap(([meaning, label]) =>
    Array.from({ length: 40 }, (_, n) => `round ${n} was ${JARGON[meaning]},${label}\n`),
  );
const csvOf = (labels) => `text,label\n${rowsOf(labels).join('')}`;
const THREE = { negative: 'Negative', neutral: 'neutral', positive: 'pos' };

async function labelsBy(model, texts) {
  const outputs = await throughStock(
    texts.map((text) => message(text)),
    sentiment({ model }),
  );
  return outputs.map(({ sentimentLabel, sentimentModel }) => [sentimentLabel, sentimentModel]);
}

test('learns three classes, counts what it skips, and names the model in each row', async () => {
  const report = await trainOnFile(
    file('three.csv', `${csvOf(THREE)}what,spam\n,neutral\nhm,\n`),
    path('three.json'),
  );
  expect(report).toMatchObject({ classes: 3, rows: 120, heldOut: { rows: 24, accuracy: 1 } });
  expect(report.skipped).toEqual({ 'unknown label': 1, 'no text': 1, 'no label': 1 });
  expect(report.builtIn.accuracy).toBeCloseTo(1 / 3);
  expect(report.model).toMatch(/^three-[\da-f]{8}$/);
  expect(
    await labelsBy(report.file, ['that was blorp', 'that was quib', 'that was zindle', 'I love it']),
  ).toEqual(['negative', 'neutral', 'positive', 'positive'].map((label) => [label, report.model]));
});

test('held-out scores are near chance where the labels have no pattern, even with every row twice', async () => {
  const rows = Array.from({ length: 300 }, (_, n) => `word${n}x,${(n * 7919) % 13 < 6 ? 0 : 1}\n`).join('');
  const report = await trainOnFile(file('noise.csv', `text,label\n${rows}${rows}`), path('noise.json'));
  expect(report.classes).toBe(2);
  expect(report.heldOut.accuracy).toBeLessThan(0.65);
});

test('the command prints scores, and with two classes nothing is neutral', async () => {
  file('two.csv', csvOf({ negative: 0, positive: 4 }));
  const { stdout } = await command(['train', 'two.csv', '--model', 'two.json'], { cwd: folder });
  expect(stdout).toMatch(
    /Read the label 4 as positive[^]*16 held-out rows[^]*this model +100\.0 +100\.0 +100\.0/,
  );
  const labels = (await labelsBy(path('two.json'), ['blorp', 'zindle', 'the'])).map(([label]) => label);
  expect(labels).toEqual(['negative', 'positive', expect.not.stringMatching('neutral')]);
  expect((await command(['train', 'two.csv'], { cwd: folder })).stderr).toMatch(/--model OUT.json/);
});

test.each([
  ['usual names', 'tweet_id,airline_sentiment,Text\n1,0,"café, non"\n2,4,oui\n'],
  ['a title and semicolons', '\ufeffExport;;\r\n\r\nText;Sentiment\r\ncafé, non;0\r\n;\r\noui;4\r\n'],
  ['an unquoted comma', 'text,label\ncafé, non,0\noui,4'],
  ['UTF-16', Buffer.from('\ufefflabel\ttext\n0\tcafé, non\n4\toui\n', 'utf16le')],
  ['named columns', 'a,b,text\n"café, non",0,x\noui,4,y\n', { text: 'a', label: 'B' }],
  ['numbered columns', '0\tcafé, non\n4\toui\n', { text: '2', label: '1' }],
  [
    'Sentiment140',
    gzipSync(
      Buffer.from(
        ['"0","1",@,"café, non"', '"4","2",@,"oui"']
          .join('\n')
          .replaceAll('@', '"Mon Apr 06 22:19:45 PDT 2009","NO_QUERY","mira"'),
        'latin1',
      ),
    ),
  ],
])('reads a table with %s', async (_, content, columns = undefined) => {
  expect(await readLabelledFile(file('table.csv', content), columns)).toEqual([
    { text: 'café, non', label: '0' },
    { text: 'oui', label: '4' },
  ]);
});

test.each([
  ['0 1', 'neg pos'],
  ['-1 0 1', 'neg neu pos'],
  ['0 1 2', 'neg neu pos'],
  ['0 2 4', 'neg neu pos'],
  ['1 2 3 4 5', 'neg neg neu pos pos'],
  ['0 7', ''],
])('reads the labels %s as "%s"', (labels, expected) => {
  const meanings = [...meaningsOf(new Set(labels.split(' '))).values()];
  expect(meanings.map((meaning) => meaning.slice(0, 3)).join(' ')).toBe(expected);
});

test.each([
  ['', /it is empty/],
  ['a,b\n1,2\n', /not found among "a", "b". Give --columns/],
  ['text,label\nx,cat\ny,dog\n', /its labels are "cat", "dog"/],
  ['text,label\nx,0\ny,1\n', /only 1 of its distinct texts are negative/],
])('refuses %j, and writes nothing', async (content, error) => {
  await expect(trainOnFile(file('bad.csv', content), path('bad.json'))).rejects.toThrow(error);
  expect(existsSync(path('bad.json'))).toBe(false);
});

test('will not write over its input, or into a folder that is not there', async () => {
  const input = file('mine.csv', csvOf(THREE));
  await expect(trainOnFile(input, input)).rejects.toThrow(/which it is learnt from/);
  await expect(trainOnFile(input, path('no/model.json'))).rejects.toThrow(/does not exist/);
  expect(readFileSync(input, 'utf8')).toBe(csvOf(THREE));
});

test('works out precision, recall and their means', () => {
  const quality = qualityOf(
    ['negative', 'negative', 'negative', 'positive'],
    ['negative', 'neutral', 'positive', 'positive'],
  );
  expect(quality.classes).toEqual({
    negative: { rows: 3, precision: 1, recall: 1 / 3, f1: 0.5 },
    positive: { rows: 1, precision: 0.5, recall: 1, f1: 2 / 3 },
  });
  expect(quality).toMatchObject({
    accuracy: 0.5,
    macroRecall: expect.closeTo(2 / 3),
    macroF1: expect.closeTo(7 / 12),
  });
});

test("learns a channel's emotes from their own messages and from their neighbours", async () => {
  const space = workspace();
  const scenes = [
    ['what a great play otterFlip'],
    ['this is awful', 'otterSink', 'I hate this Sadge', 'terrible'],
    ['the map is next otterMap', 'MiraK which map'],
  ];
  const records = Array.from({ length: 60 }, (_, scene) =>
    scenes[scene % 3].map((text, n) =>
      record(`${scene}-${n}`, text, { ts: T0 + scene * 60_000 + n, user: 'mirak' }),
    ),
  ).flat();
  await space.run([
    ...records,
    ...records.map((one) => ({ ...one, id: `x${one.id}`, channel: 'heron', text: 'I love otterSink' })),
  ]);
  const report = await commandJson(
    ['train', '--channel', '#Otter', '--emote-scores', 'otter.tsv', '--json'],
    { cwd: space.folder },
  );
  expect(report.messages).toBe(140);
  const scores = Object.fromEntries(readEmoteScores(space.path('otter.tsv')));
  expect(Object.keys(scores).sort()).toEqual(['otterFlip', 'otterMap', 'otterSink']);
  expect(scores.otterFlip).toBeGreaterThan(0.5);
  expect(scores.otterSink).toBeLessThan(-0.5);
  expect(scores.otterMap).toBe(0);
  await expect(trainOnChannel("no'body", space.db, space.path('none.tsv'))).rejects.toThrow(
    /no messages from #no'body/,
  );
});
