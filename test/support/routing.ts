// Pipelines with branches, and what each output should hold, for every runner to be held to.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { filter, partition, windowings, windowInto } from '../../beam/index.js';
import { withName } from '../../beam/sdk.js';
import { defineStep } from '../../beam/step.js';
import { syncLedger } from '../../maintenance/sync.js';
import { skip } from '../../model/outcome.js';
import { write } from '../../sinks/write.js';
import { read } from '../../sources/read.js';
import { alerts } from '../../transforms/alerts/index.js';
import { dedup } from '../../transforms/dedup.js';
import { tally } from '../../transforms/tally.js';
import { maintenanceSpace } from '../maintenance/harness.js';
import { record, T0 } from './workspace.js';

export const CHAT = [
  record('clean', 'hello', { user: 'ana' }),
  record('clean', 'hello', { user: 'ana' }),
  record('rude', 'darn it', { user: 'bo' }),
  record('fragile', 'darn boom', { user: 'cy', ts: T0 + 20_000 }),
  record('dull', 'darn meh', { user: 'di' }),
  record('spam', 'buy now', { user: 'ed' }),
  '{"broken',
];

export const review = defineStep({
  name: 'review',
  columns: { reviewer: 'string' },
  process(message) {
    if (message.text.includes('boom')) throw new Error('boom');
    return message.text.includes('meh') ? skip('mild') : { ...message, reviewer: 'mod' };
  },
});

const explode = defineStep({
  name: 'explode',
  process({ id }) {
    if (id === 'spam') throw new Error('spam');
  },
});

export const mask = defineStep({
  name: 'mask',
  process: (message) => ({ ...message, text: message.text.replace('darn', '****'), username: 'someone' }),
});

export const BUSY = { rules: [{ name: 'busy', groupBy: ['channel'], length: 60, slide: 60, count: 3 }] };

/** Three parts of which one is written nowhere, with side outputs applied after the writes and in windows. */
export function splitPipeline(input, out) {
  return (root) => {
    const messages = root.apply(read(input)).apply(dedup());
    const byText = ({ text }) => (text.includes('darn') ? 1 : text.includes('buy') ? 2 : 0);
    const [clean, rude] = messages.apply(partition(withName('kind', byText), 3));
    clean.apply(write(out('public')));
    rude.apply(review()).apply(write(out('mods')));
    const windowed = messages.apply(windowInto(windowings.fixedWindows(7)));
    windowed.apply(alerts(BUSY));
    windowed.apply(tally());
    messages.apply(withName('sliding', windowInto(windowings.slidingWindows(120, 60)))).apply(explode());
  };
}

const SIDE = { alerts: ['busy 5'], tallies: ['messages 5'] };

export const SPLIT = {
  summary: {
    read: 7,
    stored: 2,
    duplicates: 1,
    rejected: 2,
    skipped: 2,
    skippedByReason: { mild: 1, 'filtered out': 1 },
  },
  public: { messages: ['clean ana hello null'], dead_letters: ['decode', 'explode'], ...SIDE },
  mods: { messages: ['rude bo darn it mod'], dead_letters: ['decode', 'explode', 'review'], ...SIDE },
};

/** Overlapping branches, two of which have the same version of a message, and one another. */
export function overlapPipeline(input, out, everything = []) {
  return (root) => {
    const messages = root.apply(read(input)).apply(dedup());
    messages.apply(write(everything));
    messages.apply(filter(({ id }) => id === 'rude')).apply(write(out('mods')));
    messages
      .apply(filter(({ id }) => id.length === 4))
      .apply(mask())
      .apply(write(out('public')));
  };
}

export const OVERLAP = {
  summary: { read: 7, stored: 5, duplicates: 1, rejected: 1, skipped: 0 },
  mods: { messages: ['rude bo darn it'], dead_letters: ['decode'], alerts: [], tallies: [] },
  public: {
    messages: ['dull someone **** meh', 'rude someone **** it', 'spam someone buy now'],
    dead_letters: ['decode'],
    alerts: [],
    tallies: [],
  },
};

/** A workspace whose outputs are folders. */
export function routingSpace() {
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
    has: (name, shown = undefined) => contentsOf(space.path(name), shown),
    sync: (names, options = {}) => syncLedger(space.db, { ...common, outputs: names.map(out), ...options }),
  };
}

const SHOWN = {
  messages: ['id', 'username', 'text', 'reviewer'],
  dead_letters: ['stage'],
  alerts: ['alert_name', 'messages'],
  tallies: ['metric', 'count'],
};

/** By view, the newest version of each row in a folder of JSON lines, in a few words. */
export function contentsOf(folder, shown = SHOWN) {
  const files = existsSync(folder) ? readdirSync(folder) : [];
  const views = Object.entries(shown).map(([view, columns]) => {
    const rows = files
      .filter((name) => name.startsWith(view))
      .flatMap((name) => readFileSync(join(folder, name), 'utf8').split('\n').slice(0, -1))
      .map((line) => JSON.parse(line))
      .sort((a, b) => a.version - b.version);
    const newest = [...new Map(rows.map((row) => [row.key, row])).values()];
    return [
      view,
      newest.map((row) => columns.flatMap((name) => (name in row ? `${row[name]}` : [])).join(' ')).sort(),
    ];
  });
  return Object.fromEntries(views);
}
