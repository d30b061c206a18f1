// Tries a rule on stored messages, with the code that a run would use.
import { setImmediate as breathe } from 'node:timers/promises';
import { AlertCounter, authorKey } from '../../model/alert-windows.js';
import type { Alert } from '../../model/events.js';
import { createMessage, type Message } from '../../model/message.js';
import { byText } from '../../model/order.js';
import type { AlertRule, PhraseRule, TopicRule } from '../../model/rules.js';
import { compileAlerts } from '../../transforms/alerts/index.js';
import { compilePhrases } from '../../transforms/phrases/index.js';
import { phrasesIn } from '../../transforms/rules/adding.js';
import { compileTopics } from '../../transforms/topics/index.js';
import { COUNTED } from '../filters.js';
import { sql } from '../store.js';
import type { Context } from './context.js';
import { MESSAGE_COLUMNS, present, type MessageRow } from './messages.js';
import { iso, within, type Scope } from './scope.js';
import type { AlertPreview, Preview } from './shapes.js';

const MOST_MESSAGES = 10_000;
const EXAMPLES = 5;
const BURSTS = 10;
/** A run may share this process, so the work stops this often to let it go on. */
const SLICE_MS = 10;

type Row = MessageRow & Pick<Message, 'hashtags' | 'mentions' | 'urls' | 'phrases' | 'topics'>;

async function tryOn(context: Context, scope: Scope, matches: (row: Row) => boolean): Promise<Preview> {
  const rows = await context.store.query<Row>(sql`
    SELECT ${MESSAGE_COLUMNS}, hashtags, mentions, urls, phrases, topics FROM messages
    WHERE ${COUNTED} AND ${within(context, scope)} ORDER BY ts DESC, id DESC LIMIT ${MOST_MESSAGES}`);
  const matched: Row[] = [];
  let sliceEnd = performance.now() + SLICE_MS;
  for (const row of rows) {
    if (matches(row)) matched.push(row);
    if (performance.now() < sliceEnd) continue;
    await breathe();
    sliceEnd = performance.now() + SLICE_MS;
  }
  const examples = await present(context, matched.slice(0, EXAMPLES));
  return { scanned: rows.length, since: rows.at(-1)?.ts ?? null, matched: matched.length, examples };
}

export function previewPhrase(context: Context, scope: Scope, rule: PhraseRule): Promise<Preview> {
  const match = compilePhrases([rule]);
  return tryOn(context, scope, (row) => phrasesIn(match, row).phrases.length > 0);
}

export function previewTopic(context: Context, scope: Scope, rule: TopicRule): Promise<Preview> {
  const match = compileTopics([rule]);
  return tryOn(context, scope, ({ text }) => match(text).length > 0);
}

/** Merges the alerts of a tag that overlap or touch, as `findIncidents` does. `tagged` has each tag's messages, newest first. */
function burstsOf(alerts: readonly Alert[], tagged: ReadonlyMap<string, Message[]>): AlertPreview['bursts'] {
  const spans: Alert[] = [];
  for (const alert of alerts.toSorted((a, b) => byText(a.tag, b.tag) || a.windowStart - b.windowStart)) {
    const last = spans.at(-1);
    if (last?.tag === alert.tag && alert.windowStart <= last.windowEnd) last.windowEnd = alert.windowEnd;
    else spans.push({ ...alert });
  }
  return spans.map(({ tag, groupKey, windowStart, windowEnd }) => {
    const messages = tagged.get(tag)!.filter(({ ts }) => ts >= windowStart && ts < windowEnd);
    const channels = new Set(messages.flatMap(({ channel }) => channel ?? []));
    return {
      ...{ groupKey, windowStart: iso(windowStart), windowEnd: iso(windowEnd), messages: messages.length },
      users: new Set(messages.flatMap((message) => authorKey(message) ?? [])).size,
      firstAt: iso(messages.at(-1)!.ts),
      lastAt: iso(messages[0].ts),
      channels: channels.size,
      channel: channels.size === 1 ? [...channels][0] : null,
      sample: messages[messages.length >> 1].text,
    };
  });
}

export async function previewAlerts(context: Context, scope: Scope, rule: AlertRule): Promise<AlertPreview> {
  const tagsOf = compileAlerts([rule]);
  const counter = new AlertCounter();
  const tagged = new Map<string, Message[]>();
  const preview = await tryOn(context, scope, (row) => {
    const ts = Date.parse(row.ts);
    const sentimentLabel = row.sentiment_label as Message['sentimentLabel'];
    const message = createMessage({ ...row, kind: 'message', ts, userId: row.user_id, sentimentLabel });
    const alertTags = tagsOf(message);
    counter.add({ ...message, alertTags });
    for (const tag of alertTags) (tagged.get(tag) ?? tagged.set(tag, []).get(tag)!).push(message);
    return alertTags.length > 0;
  });
  const fired = [...counter.alerts().values()];
  const alerts = fired
    .sort(
      (a, b) => b.messages - a.messages || b.windowStart - a.windowStart || byText(a.groupKey, b.groupKey),
    )
    .slice(0, EXAMPLES)
    .map(({ groupKey, messages, windowStart, windowEnd }) => ({
      groupKey,
      messages,
      windowStart: iso(windowStart),
      windowEnd: iso(windowEnd),
    }));
  const bursts = burstsOf(fired, tagged).sort(
    (a, b) => b.messages - a.messages || byText(b.windowEnd, a.windowEnd),
  );
  return { ...preview, caught: bursts.length, bursts: bursts.slice(0, BURSTS), fired: fired.length, alerts };
}
