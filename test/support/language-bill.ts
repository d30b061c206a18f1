// What Natural Language bills for a Dataflow stream: the real keys and provider, with the runner's trigger simulated.
import { FULL_PANE, PaneKeys } from '../../beam/stream/pane-keys.js';
import { toText } from '../../beam/value-text.js';
import { createMessage } from '../../model/message.js';
import { openGoogle } from '../../transforms/sentiment/google/index.js';
import { PACKING_INTERVAL } from '../../transforms/sentiment/options.js';
import { FakeLanguage } from './fake-language.js';

const WORKERS = 4;
const LINE = 'that was the best run of the whole night and nobody saw it coming at all';
const LANGUAGES = [...Array(17).fill('en'), 'es', 'es', 'de'];

/** Distinct lines of about 45 characters, in three languages. */
function chatAt(rate: number, count: number) {
  return Array.from({ length: count }, (_, n) =>
    createMessage({
      ...{ platform: 'twitch', id: String(n).padStart(36, '0'), ts: Math.floor((n * 1000) / rate) },
      ...{ channel: 'otter', username: 'mira', lang: LANGUAGES[n % LANGUAGES.length] },
      text: `${n} ${LINE.slice(0, 10 + ((n * 37) % 61))}`,
    }),
  );
}

/** The panes of a trigger that fires when one is full, or `interval` after its first element. */
function panesOf(messages, interval: number) {
  const workers = Array.from({ length: WORKERS }, () => new PaneKeys({ interval, shards: 1 }));
  const [open, panes] = [new Map(), []];
  for (const [n, message] of messages.entries()) {
    const key = workers[n % WORKERS].next(Buffer.byteLength(toText(message)), message.ts);
    const pane = open.get(key);
    if (pane && pane.length < FULL_PANE && message.ts < pane[0].ts + interval) pane.push(message);
    else panes.push(open.set(key, [message]).get(key));
  }
  return panes;
}

/** The units billed for `count` messages at `rate` a second, and for the same messages packed all at once. */
export async function billedUnits(rate: number, count: number, interval = PACKING_INTERVAL) {
  const fake = await FakeLanguage.start();
  process.env.LANGUAGE_EMULATOR_HOST = fake.address;
  const context = { count() {}, warn() {}, signal: new AbortController().signal };
  const provider = await openGoogle({ requestsPerMinute: 1e9 }, context);
  try {
    const messages = chatAt(rate, count);
    await provider.score(messages);
    const packed = fake.units;
    for (const pane of panesOf(messages, interval)) await provider.score(pane);
    return { units: fake.units - packed, packed };
  } finally {
    await provider.close();
    fake.stop();
  }
}
