// One small, invented history, with a little of everything that the dashboard shows.
import { storeOf } from '../../../beam/host.js';
import { defineStep } from '../../../beam/step.js';
import {
  DELIVERY_FAILURES,
  EMOTE_SETS,
  GAPS,
  MODERATION_EVENTS,
  put,
  RUN_COUNTERS,
  STREAMS,
} from '../../../model/tables.js';
import { alerts } from '../../../transforms/alerts/index.js';
import { entities } from '../../../transforms/entities/index.js';
import { phrases } from '../../../transforms/phrases/index.js';
import { topics } from '../../../transforms/topics/index.js';
import { record, T0 } from '../../support/workspace.js';

export const at = (seconds) => T0 + seconds * 1000;
export const iso = (seconds) => new Date(at(seconds)).toISOString();

export const HOSTILE = `<img src=x onerror="window.pwned=1"></script>'); DROP TABLE phrases; -- \\ %_ {{x}} $1 🦦`;
export const HOSTILE_EMOTE = `<b>/?#%'"`;
export const KAPPA_IMAGE = 'https://cdn.7tv.app/emote/1/1x.webp';
export const FILTERS = { bots: ['Helper'], hiddenChannels: ['#Secret'] };

/** With a key and a version, a record's results are read back rather than worked out. */
function said(
  id,
  seconds,
  user,
  text,
  { sentiment = null, ...fields }: Record<string, unknown> & { sentiment?: number } = {},
) {
  const label =
    sentiment === null ? null : sentiment > 0 ? 'positive' : sentiment < 0 ? 'negative' : 'neutral';
  const emotes = text
    .split(' ')
    .filter((word) => ['Kappa', 'LUL', 'Beep', 'Hush', HOSTILE_EMOTE].includes(word));
  const results = { key: '', version: 0, emotes, sentiment, sentiment_label: label, profane: false };
  return record(id, text, { ts: at(seconds), user, user_id: `id-${user}`, ...results, ...fields });
}

export const RECORDS = [
  said('old', -2 * 86_400, 'mira_old', 'LUL long ago', { user_id: 'id-mira' }),
  said('a', 1, 'mira', 'Kappa Kappa lets gooo #win', { sentiment: 0.5 }),
  said('b', 20, 'bo', 'Kappa the boss is awful :/ #win', { sentiment: -0.25, profane: true }),
  said('c', 20, 'mira', 'I love the BOSS #win', { sentiment: 1 }),
  said('d', 70, 'nightbot', 'Beep Beep Beep Kappa lets go #ad'),
  said('e', 80, 'helper', 'Beep'),
  said('f', 130, 'eve', `${HOSTILE} ${HOSTILE_EMOTE}`, { sentiment: 0, display_name: '<i>Eve</i>' }),
  said('g', 150, 'mira', 'LUL nice music', { channel: 'heron', sentiment: 0.75, display_name: 'Mira' }),
  said('notice', 30, 'bo', 'Kappa subscribed', { kind: 'notice' }),
  said('copy', 31, 'bo', 'Kappa shared', { channel: 'heron', shared_from: '7' }),
  said('post', 40, null, 'no login', { platform: 'bluesky', channel: null, user_id: 'did:plc:abc' }),
  ...[1, 2, 3].map((n) =>
    said(`s${n}`, 10 + n, 'spy', 'Hush boss lets go #hush', { channel: 'secret', sentiment: -1 }),
  ),
  said('s4', 500, 'mira', 'Kappa', { channel: 'secret' }),
  '{"broken',
];

const where = { platform: 'twitch', channel: 'otter' };
const emoteSet = (seconds, names, images) => ({
  ts: at(seconds),
  provider: '7tv',
  channel: 'otter',
  channelId: '1',
  names,
  images,
});
const counter = (name, value) => ({ startedAt: at(0), updatedAt: at(60), name, value });

const EFFECTS = [
  put(STREAMS, {
    ...where,
    id: '1',
    startedAt: at(0),
    seenAt: at(120),
    endedAt: null,
    title: HOSTILE,
    category: null,
    peakViewers: 3,
  }),
  put(GAPS, { ...where, startedAt: at(90), endedAt: at(100), reason: 'reconnect' }),
  put(GAPS, { ...where, channel: 'secret', startedAt: at(91), endedAt: null, reason: 'reconnect' }),
  put(MODERATION_EVENTS, {
    ...where,
    ts: at(25),
    action: 'timeout',
    userId: 'id-bo',
    username: 'bo',
    messageId: null,
    durationSeconds: 600,
  }),
  put(EMOTE_SETS, emoteSet(-100, ['Removed'], [''])),
  put(
    EMOTE_SETS,
    emoteSet(0, ['Kappa', 'LUL', 'Beep', 'Never'], [KAPPA_IMAGE, 'https://tracker.invalid/x.png', '', '']),
  ),
  put(DELIVERY_FAILURES, { ts: at(5), sink: 'out', view: 'messages', rowKey: 'x', reason: 'too long' }),
  put(RUN_COUNTERS, counter('read', 16)),
  put(RUN_COUNTERS, counter('rejected: bad JSON', 3)),
  put(RUN_COUNTERS, counter('branch rejected: too long', 1)),
  put(RUN_COUNTERS, counter('skipped: not chat', 2)),
  put(RUN_COUNTERS, counter('sentiment units', 7)),
];

const addEffects = defineStep({
  name: 'test.dashboard-effects',
  process(message: { id: string }, _state, context) {
    if (message.id === 'a') for (const effect of EFFECTS) storeOf(context).apply(effect);
    return message;
  },
});

/** Runs the history into a workspace's store, and on to any outputs. */
export function fill(space, records = RECORDS, options = {}) {
  const analyse = (messages) =>
    messages
      .apply(addEffects())
      .apply(entities())
      .apply(phrases({ rules: [{ name: 'hype', regex: 'le+ts ?go+' }] }))
      .apply(topics({ rules: ['boss', 'music'].map((name) => ({ name, keywords: [name] })) }))
      .apply(alerts({ rules: [{ name: 'viral', groupBy: ['hashtag'], length: 60, count: 3 }] }));
  return space.run(records, analyse, options);
}

/** Short ways to call a dashboard's API. */
export function client(url: () => string) {
  async function call(path, method = 'GET', body = undefined) {
    const sent = body && { body: JSON.stringify(body), headers: { 'content-type': 'application/json' } };
    const response = await fetch(`${url()}/api/${path}`, { method, ...sent });
    return { status: response.status, body: await response.json() };
  }
  async function get(path, method = 'GET', sent = undefined) {
    const { status, body } = await call(path, method, sent);
    if (status !== 200) throw new Error(`${path} gave ${status}: ${body.error}`);
    return body;
  }
  return {
    call,
    get,
    ranked: async (path) => (await get(path)).items.map(({ name, count }) => `${name} ${count}`),
    ids: async (path) => (await get(path)).items.map(({ id }) => id),
  };
}
