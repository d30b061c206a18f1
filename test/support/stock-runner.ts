import { Root, withName } from '../../beam/sdk.js';
import { directRunner } from 'apache-beam/runners/direct_runner';
import { start } from '../../beam/grouping.js';
import { defineStep } from '../../beam/step.js';
import { createMessage } from '../../model/message.js';

const lists = [];

// With the built-in prefix, these two pass elements on as they are, without a copy or a check.
const emitList = defineStep({ name: 'chatbeam.test.emit', process: (_, { list }) => lists[list] });
const collectList = defineStep({
  name: 'chatbeam.test.collect',
  process: (element, { list }) => void lists[list].push(element),
});

/** A collection of `elements`, for a pipeline whose workers run in this process. */
export function elementsOf(root: Root, elements) {
  const list = lists.push(elements) - 1;
  return root.apply(withName(`elements ${list}`, (root) => start(root).apply(emitList({ list }))));
}

/** An array that fills with a collection's elements while its pipeline runs in this process. */
export function collect(collection) {
  const list = lists.push([]) - 1;
  collection.apply(withName(`collect ${list}`, collectList({ list })));
  return lists[list];
}

/** Runs a plain Beam pipeline on the SDK's own direct runner. */
export async function runStock(build) {
  const debug = jest.spyOn(console, 'debug').mockImplementation(() => {});
  try {
    return await directRunner().run(build);
  } finally {
    debug.mockRestore();
  }
}

/** What `transform` makes of `elements` on the SDK's own direct runner. */
export async function throughStock(elements, transform) {
  let outputs;
  await runStock((root) => {
    outputs = collect(elementsOf(root, elements).apply(transform));
  });
  return outputs;
}

let nextId = 0;

/** A Twitch message in #otter with a fresh id. */
export function message(text: string, fields = {}) {
  const defaults = { platform: 'twitch', channel: 'otter', username: 'mira', ts: 1_700_000_000_123 };
  return createMessage({ ...defaults, id: `m${nextId++}`, text, ...fields });
}
