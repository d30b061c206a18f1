import { createMessage, messageKey, NONE, normaliseName, type Message } from '../../model/message.js';
import { Skipped } from '../../model/outcome.js';
import { NOT_A_MESSAGE, type DecodedRecord, type JsonFormat, type JsonObject } from './format.js';
import { invalid, isObject, nameOf, objectOf, objectsOf, stringsOf, textOf } from './json.js';
import { parseTime } from './time.js';

export const POST_COLLECTION = 'app.bsky.feed.post';

const FACET = 'app.bsky.richtext.facet#';
/** The states that an account does not come back from. One that is deactivated or suspended may. */
const PERMANENT_STATES: readonly unknown[] = ['deleted', 'takendown'];

/** An event of Bluesky's Jetstream, in either version of the protocol. */
export const jetstreamEvent: JsonFormat = {
  name: 'Bluesky Jetstream events',
  matches: (value) =>
    value.text === undefined &&
    ((value.time_us !== undefined && value.did !== undefined) ||
      (value.$type === 'message' && isObject(value.payload))),

  decode(value) {
    const event = eventOf(value);
    const commit = isObject(event.commit) ? event.commit : event;
    if (commit.collection === POST_COLLECTION) return decodeCommit(event, commit);
    const { active, status } = isObject(event.account) ? event.account : event;
    if (active === true || !PERMANENT_STATES.includes(status)) return NOT_A_MESSAGE;
    return new Skipped('deletion', { erase: { users: [didOf(event)] } });
  },
};

/** The event itself, which version 2 wraps. */
export function eventOf(value: JsonObject): JsonObject {
  return isObject(value.payload) ? value.payload : value;
}

/** When the server saw an event. A post's own `createdAt` is whatever its client wrote. */
export function eventTime(event: JsonObject): number {
  return event.time_us === undefined
    ? parseTime(event.witnessedAt ?? event.time, 'time')
    : parseTime(event.time_us, 'time_us');
}

function decodeCommit(event: JsonObject, { operation, rkey, record }: JsonObject): DecodedRecord {
  const did = didOf(event);
  if (typeof rkey !== 'string' || rkey === '') throw invalid('rkey', rkey, 'a string');
  const id = `at://${did}/${POST_COLLECTION}/${rkey}`;
  if (operation === 'delete') {
    return new Skipped('deletion', {
      erase: { keys: [messageKey({ platform: 'bluesky', channel: null, id })] },
    });
  }
  if (!isObject(record)) throw invalid('record', record, 'an object');
  const text = textOf(record.text, 'record.text');
  return createMessage({
    platform: 'bluesky',
    id,
    ts: eventTime(event),
    userId: did,
    text,
    lang: languageOf(stringsOf(record.langs)),
    replyTo: nameOf(objectOf(objectOf(record.reply).parent).uri, 'reply.parent.uri'),
    ...entitiesOf(text, record),
  });
}

function didOf({ did }: JsonObject): string {
  if (typeof did === 'string' && did.startsWith('did:')) return did;
  throw invalid('did', did, 'a DID, such as "did:plc:..."');
}

/** A message has one language, and a post up to three. English goes first, so that `englishOnly` keeps it. */
function languageOf(tags: readonly string[]): string | undefined {
  return (tags.length > 1 && tags.find((tag) => /^en\b/i.test(tag))) || tags[0];
}

function entitiesOf(text: string, record: JsonObject): Partial<Message> | undefined {
  if (record.facets === undefined && record.tags === undefined) return undefined;
  const hashtags: (string | null)[] = [];
  const mentions: (string | null)[] = [];
  const urls: string[] = [];
  let bytes: Buffer | undefined;
  for (const { index, features } of objectsOf(record.facets)) {
    for (const { $type, tag, uri, did } of objectsOf(features)) {
      if ($type === `${FACET}tag` && typeof tag === 'string') hashtags.push(normaliseName(tag));
      else if ($type === `${FACET}link` && typeof uri === 'string') urls.push(uri);
      else if ($type === `${FACET}mention` && typeof did === 'string')
        mentions.push(handleAt((bytes ??= Buffer.from(text)), objectOf(index)) ?? normaliseName(did));
    }
  }
  for (const tag of stringsOf(record.tags).map(normaliseName))
    if (!hashtags.includes(tag)) hashtags.push(tag);
  return {
    hashtags: stringsOf(hashtags),
    mentions: stringsOf(mentions),
    urls: urls.length > 0 ? urls : NONE,
  };
}

/** A mention names only a DID, so the handle is in the text that it covers. Clients get such ranges wrong. */
function handleAt(bytes: Buffer, { byteStart, byteEnd }: JsonObject): string | null {
  if (typeof byteStart !== 'number' || typeof byteEnd !== 'number') return null;
  if (byteStart < 0 || byteEnd > bytes.length) return null;
  const covered = bytes.toString('utf8', byteStart, byteEnd);
  const isCut = /^[a-z\d]/i.test(bytes.toString('latin1', byteEnd, byteEnd + 1));
  return !isCut && /^@[a-z\d-]+(\.[a-z\d-]+)*$/i.test(covered) ? normaliseName(covered) : null;
}
