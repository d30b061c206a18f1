import { deadLetters } from '../../beam/dead-letters.js';
import { filter, iterableSideInput } from '../../beam/index.js';
import { NamingPipeline } from '../../beam/pipeline.js';
import { Root, withName } from '../../beam/sdk.js';
import { summarise } from '../../runners/summary.js';
import { notify } from '../../sinks/announce.js';
import { write } from '../../sinks/write.js';
import { read } from '../../sources/read.js';
import { alerts } from '../../transforms/alerts/index.js';
import { tally } from '../../transforms/tally.js';
import {
  mask,
  OVERLAP,
  overlapPipeline,
  review,
  routingSpace,
  SPLIT,
  splitPipeline,
} from '../support/routing.js';
import { collect, elementsOf, message, runStock } from '../support/stock-runner.js';
import { record } from '../support/workspace.js';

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

  test('takes a side input after a write', async () => {
    let sizes;
    await runStock((root) => {
      const messages = elementsOf(root, [message('hi')]);
      messages.apply(write());
      const size = withName('size', (_, { all }) => [...all.lookup()].length);
      sizes = collect(messages.map(size, { all: iterableSideInput(elementsOf(root, [1, 2])) }));
    });
    expect(sizes).toEqual([2]);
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
    const pipeline = new NamingPipeline();
    const messages = new Root(pipeline).apply(read('chat.log'));
    messages.apply(write('jsonl:out'));
    if (look) pipeline.getProto();
    messages.apply(notify('https://example.com/hook'));
    messages.apply(review()).apply(alerts()).apply(tally());
    const { components, rootTransformIds } = pipeline.getProto();
    const roots = rootTransformIds.map((id) => components.transforms[id].uniqueName);
    return [roots, Object.values(components.transforms).map(({ uniqueName }) => uniqueName)];
  };
  expect(namesOf(true)).toEqual(namesOf(false));
});

describe('the direct runner', () => {
  test('gives each output its branch, and no later sync gives it more', async () => {
    const space = routingSpace();
    const { input, out, has } = space;
    expect(await space.runGraph(splitPipeline(input, out))).toMatchObject(SPLIT.summary);
    expect([has('public'), has('mods')]).toEqual([SPLIT.public, SPLIT.mods]);

    // The messages that no write took come again, and must not be tallied again.
    await space.runGraph(splitPipeline(input, out));
    await space.run([record('later', 'darn', { channel: 'later' })]);
    await space.sync(['public', 'new'], { resend: true });
    expect(has('public')).toEqual(SPLIT.public);
    expect(has('new').messages).toEqual(['later mira darn null']);
    expect(space.warnings).toContainEqual(expect.stringMatching(/No branch was written to jsonl:.*new,/));
  });

  test('gives each output its own version of a message', async () => {
    const { input, out, has, runGraph } = routingSpace();
    expect(await runGraph(overlapPipeline(input, out), { db: ':memory:' })).toMatchObject(OVERLAP.summary);
    expect([has('public'), has('mods')]).toEqual([OVERLAP.public, OVERLAP.mods]);
  });
});

test('two versions of a message for one output are refused on either runner', async () => {
  const { input, out, runGraph } = routingSpace();
  const rivals = (root) => {
    const messages = root.apply(read(input)).apply(filter(({ id }) => id === 'rude'));
    messages.apply(write(out('one')));
    messages.apply(mask()).apply(withName('masked', write(out('one'))));
  };
  const refusal = /Two writes give jsonl:.*one different versions of the message twitch:rude/;
  await expect(runGraph(rivals, { db: ':memory:' })).rejects.toThrow(refusal);
  await expect(runStock(rivals)).rejects.toThrow(refusal);
});
