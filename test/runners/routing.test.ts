import { cpSync, rmSync } from 'node:fs';
import { deadLetters } from '../../beam/dead-letters.js';
import { filter } from '../../beam/index.js';
import { Pipeline, Root, withName } from '../../beam/sdk.js';
import { defineStep } from '../../beam/step.js';
import { knownOutputs } from '../../ledger/index.js';
import { ROUTED_FORMAT_VERSION } from '../../ledger/routes.js';
import { syncLedger } from '../../maintenance/sync.js';
import { summarise } from '../../runners/summary.js';
import { write } from '../../sinks/write.js';
import { read } from '../../sources/read.js';
import { alerts } from '../../transforms/alerts/index.js';
import { dedup } from '../../transforms/dedup.js';
import { tally } from '../../transforms/tally.js';
import { maintenanceSpace } from '../maintenance/harness.js';
import {
  BUSY,
  CHAT,
  contentsOf,
  mask,
  OVERLAP,
  overlapPipeline,
  review,
  SPLIT,
  splitPipeline,
} from '../support/routing.js';
import { collect, elementsOf, message, runStock } from '../support/stock-runner.js';
import { record } from '../support/workspace.js';

function routingSpace() {
  const space = maintenanceSpace();
  const out = (name) => `jsonl:${space.path(name)}`;
  const common = {
    outputTimeout: 20_000,
    signal: new AbortController().signal,
    warn: (line) => space.warnings.push(line),
  };
  return {
    ...space,
    out,
    input: space.file('chat.jsonl', CHAT),
    has: (name) => contentsOf(space.path(name)),
    sync: (names, options = {}) => syncLedger(space.db, { ...common, outputs: names.map(out), ...options }),
  };
}

const shout = defineStep({ name: 'shout', process: (one) => ({ ...one, text: one.text.toUpperCase() }) });

describe("Beam's own runner", () => {
  test.each([
    ['divides messages', splitPipeline, SPLIT],
    ['writes overlapping branches', overlapPipeline, OVERLAP],
  ])('%s', async (_, pipeline, expected) => {
    const { input, out, has } = routingSpace();
    const counters = await (await runStock(pipeline(input, out))).counters();
    expect([has('public'), has('mods')]).toEqual([expected.public, expected.mods]);
    expect(summarise(new Map(Object.entries(counters)))).toMatchObject(expected.summary);
  });

  test('gives deadLetters those of a later step', async () => {
    let letters;
    await runStock((root) => {
      const messages = elementsOf(root, [message('boom')]);
      letters = collect(deadLetters(root));
      messages.apply(review());
    });
    expect(letters).toMatchObject([{ stage: 'review' }]);
  });
});

test('looking at a graph before it is finished changes nothing', () => {
  const namesOf = (look) => {
    const pipeline = new Pipeline();
    const messages = new Root(pipeline).apply(read('chat.log'));
    messages.apply(write('jsonl:out'));
    if (look) pipeline.getProto();
    messages.apply(review()).apply(tally());
    const { components, rootTransformIds } = pipeline.getProto();
    const roots = rootTransformIds.map((id) => components.transforms[id].uniqueName);
    return [roots, Object.values(components.transforms).map(({ uniqueName }) => uniqueName)];
  };
  expect(namesOf(true)).toEqual(namesOf(false));
});

describe('a ledger whose pipeline divides its messages', () => {
  const space = routingSpace();
  const { input, out, has } = space;
  const expectOnlyOwnBranches = async (expected = SPLIT) => {
    expect([has('public'), has('mods')]).toEqual([expected.public, expected.mods]);
    await space.expectVerified(out('public'), out('mods'));
  };

  test('gives each output its branch, and nothing from before it routed', async () => {
    await space.run([record('old', 'darn', { channel: 'earlier' }), '{"old']);
    expect(await space.runGraph(splitPipeline(input, out))).toMatchObject(SPLIT.summary);
    await expectOnlyOwnBranches();
    expect(await space.table('SELECT id FROM messages ORDER BY id')).toEqual([['clean'], ['old'], ['rude']]);
    // The last release reads only the first format, and so refuses to sync this ledger.
    const format = await space.table(`SELECT value FROM ledger_settings WHERE name = 'format_version'`);
    expect(format).toEqual([[String(ROUTED_FORMAT_VERSION)]]);
  });

  test('sends no later message that was not written to them, and none of theirs to a new output', async () => {
    await space.run([record('later', 'darn', { channel: 'later' })]);
    expect((await knownOutputs(space.db)).map(({ pending }) => pending)).toEqual([0, 0]);
    for (const name of ['public', 'mods']) rmSync(space.path(name), { recursive: true });
    await space.sync(['public', 'mods', 'new'], { resend: true });
    await expectOnlyOwnBranches();
    expect(has('new').messages).toEqual(['later mira darn null', 'old mira darn null']);
    expect(space.warnings).toContainEqual(expect.stringMatching(/No branch was written to jsonl:.*new,/));
  });

  test('keeps routes through reprocess, and refuses to retry dead letters', async () => {
    const outputs = ['public', 'mods'].map(out);
    await space.reprocess((messages) => messages.apply(shout()), { outputs });
    await expectOnlyOwnBranches({
      ...SPLIT,
      public: { ...SPLIT.public, messages: ['clean ana HELLO null'] },
      mods: { ...SPLIT.mods, messages: ['rude bo DARN IT mod'] },
    });
    const retry = space.reprocess((messages) => messages, { outputs, subject: 'dead letters' });
    await expect(retry).rejects.toThrow(/could not tell which outputs/);
  });

  test('takes a forgotten user out of an alert, though the message was never stored', async () => {
    await space.forget(['ed'], { outputs: ['public', 'mods'].map(out) });
    expect(has('public').alerts).toEqual(['busy 4']);
    await space.expectVerified(out('public'), out('mods'));
  });

  test('has verify find a message that strayed', async () => {
    cpSync(space.path('mods/messages.jsonl'), space.path('public/messages.jsonl'));
    const { differences } = await space.verify(out('public'));
    expect(differences.map(({ fault, example }) => `${fault} ${example}`)).toEqual([
      'extra twitch:rude',
      'missing twitch:clean',
    ]);
  });
});

test('each output keeps its own version of a message, until its author is forgotten', async () => {
  const space = routingSpace();
  const { input, out, has } = space;
  const outputs = ['public', 'mods'].map(out);
  expect(await space.runGraph(overlapPipeline(input, out))).toMatchObject(OVERLAP.summary);
  expect([has('public'), has('mods')]).toEqual([OVERLAP.public, OVERLAP.mods]);
  expect(await space.table(`SELECT username, text FROM messages WHERE id = 'rude'`)).toEqual([
    ['bo', 'darn it'],
  ]);

  await space.reprocess((messages) => messages.apply(shout()), { outputs });
  expect([has('public'), has('mods').messages]).toEqual([OVERLAP.public, ['rude bo DARN IT']]);
  await space.forget(['bo'], { outputs });
  expect(has('public').messages).toEqual(['dull someone **** meh', 'spam someone buy now']);
  expect(has('mods').messages).toEqual([]);
  await space.expectVerified(...outputs);
});

test('two versions of a message for one output are refused on either runner', async () => {
  const { input, out, runGraph } = routingSpace();
  const rivals = (root) => {
    const messages = root.apply(read(input)).apply(filter(({ id }) => id === 'rude'));
    messages.apply(write(out('one')));
    messages.apply(mask()).apply(withName('masked', write(out('one'))));
  };
  const refusal = /Two writes give jsonl:.*one different versions of the message twitch:rude/;
  await expect(runGraph(rivals)).rejects.toThrow(refusal);
  await expect(runStock(rivals)).rejects.toThrow(refusal);
});

test('a message that a step fails on after alerts counts once, also when a later run stores it', async () => {
  const space = routingSpace();
  const tagged = (messages) => messages.apply(dedup()).apply(alerts(BUSY));
  for (const pipeline of [(messages) => tagged(messages).apply(review()), tagged]) {
    await space.run(space.input, pipeline);
    expect(await space.table('SELECT messages FROM alerts')).toEqual([[5]]);
  }
  await space.expectVerified();
});
