import { setImmediate as nextTurn } from 'node:timers/promises';
import { defineStep } from '../../beam/step.js';

const START = Date.UTC(2025, 0, 6, 12);
const EXPIRY = 120_000;

const keyedState = { key: (message) => message.username, initial: () => ({ ids: [] }), expireAfter: '2m' };

/** Sets `trail` to the ids of the user's visit so far. It changes the state before it throws. */
function process(message, _, { keyedState: { value } }) {
  value.ids.push(message.id);
  if (message.text === 'bad') throw new Error('bad');
  return { ...message, trail: value.ids.join() };
}

const columns = { trail: 'string' };
export const trail = defineStep({ name: 'trail', columns, keyedState, process });

/** The same, but it waits between reading and writing its state, and each first attempt fails. */
export const flakyTrail = defineStep({
  name: 'flaky-trail',
  columns,
  keyedState,
  retry: { attempts: 2, delay: 0 },
  setup: () => new Set(),
  async process(message, tried, context) {
    await nextTurn();
    const result = process(message, tried, context);
    if (tried.size < tried.add(message.id).size) throw new Error('try again');
    return result;
  },
});

/** The step `trail`, as a user's file. With DIE_AT, it kills its own process at that call. */
export const TRAIL_FILE = `
  import { dedup, defineStep } from 'chatbeam';
  let calls = 0;
  const trail = defineStep({
    name: 'trail',
    columns: { trail: 'string' },
    keyedState: { key: (message) => message.username, initial: () => [], expireAfter: '2m' },
    process(message, _, { keyedState }) {
      if (++calls === Number(process.env.DIE_AT)) process.kill(process.pid, 'SIGKILL');
      keyedState.value.push(message.id);
      if (message.text === 'bad') throw new Error('bad');
      return { ...message, trail: keyedState.value.join() };
    },
  });
  export default (messages) => messages.apply(dedup()).apply(trail());`;

/** Records in no order, with many ties, gaps around the expiry, and some that the step rejects. */
export function visits(count, users = 7) {
  let seed = 12;
  const random = (below) => (seed = (seed * 48_271) % 2_147_483_647) % below;
  return Array.from({ length: count }, (_, at) => ({
    platform: 'twitch',
    channel: 'otter',
    id: `m${at}`,
    username: `user${random(users)}`,
    ts: START + random(Math.ceil((2 * count) / users)) * 30_000,
    text: random(10) === 0 ? 'bad' : 'hi',
  }));
}

/** By id, what `trail` should give, from a plain loop. */
export function expectedTrails(records) {
  const [lists, trails] = [new Map(), {}];
  const sorted = records.toSorted((a, b) => a.ts - b.ts || (a.id < b.id ? -1 : 1));
  for (const one of sorted.filter(({ text }) => text !== 'bad')) {
    const before = lists.get(one.username) ?? [];
    const list = one.ts - before.at(-1)?.ts < EXPIRY ? [...before, one] : [one];
    lists.set(one.username, list);
    trails[one.id] = list.map(({ id }) => id).join();
  }
  return trails;
}

export const trailsOf = (rows) => Object.fromEntries(rows.map(({ id, trail }) => [id, trail]));
