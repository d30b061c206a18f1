import { createMessage, hasIdentity, messageKey, type Message } from '../model/message.js';
import { Rejected, Skipped, type DeadLetter } from '../model/outcome.js';
import { fromRow } from '../model/rows.js';
import { DEAD_LETTERS, type Row } from '../model/tables.js';
import { decodeRecord } from '../sources/formats/record.js';
import { findSource } from '../sources/index.js';
import type { QueueDecoder } from '../sources/queue-decoder.js';
import type { Archive } from './archive.js';
import type { Rerun } from './rerun.js';

/** Tries a page of open dead letters again, and returns how many of them succeed. */
export async function retryLetters(
  rows: readonly Row[],
  archive: Archive,
  rerun: Rerun,
  fits: (message: Message) => boolean,
  decodeQueued: QueueDecoder,
): Promise<number> {
  const retries = rows.flatMap((row) => {
    const letter = { ...fromRow(DEAD_LETTERS, row), key: row.key };
    const messages = messagesOf(letter, decodeQueued);
    return messages ? { letter, messages } : [];
  });
  const distinct = new Map(
    retries.flatMap(({ messages }) => messages.map((message) => [messageKey(message), message] as const)),
  );
  const { results, failures } = await rerun.run([...distinct.values()]);
  const failed = new Set(
    failures.map(({ payload }) => parseMessage(payload)).map((message) => message && messageKey(message)),
  );
  // A message with no result was filtered out, which is a success, unless some failure names no message.
  const hasSucceeded = (key: string): boolean =>
    !failed.has(key) && (results.has(key) ? fits(results.get(key)!) : !failed.has(undefined));
  const resolved = retries.filter(({ messages }) => messages.map(messageKey).every(hasSucceeded));
  const keys = new Set(resolved.flatMap(({ messages }) => messages.map(messageKey)));
  await archive.resolveLetters(
    [...keys].flatMap((key) => results.get(key) ?? []),
    resolved.map(({ letter }) => ({ ...letter, resolvedAt: Date.now() })),
  );
  return resolved.length;
}

/** The messages in a letter's payload, or nothing if it still cannot be read. */
function messagesOf(
  { key, ts, stage, source, payload, encoding, truncated }: DeadLetter,
  decodeQueued: QueueDecoder,
): Message[] | undefined {
  // Storing a message again would not put its row in a user's table.
  if (truncated || stage.startsWith('writeTable(')) return undefined;
  if (stage !== 'decode') {
    const message = parseMessage(payload);
    return message && [message];
  }
  const record = encoding === 'base64' ? Buffer.from(payload, 'base64') : payload;
  const messages: Message[] = [];
  // A file's records are mapped by evidence from the whole file, so only a queue's can be mapped here.
  const isQueued = findSource(source ?? '')?.unbounded;
  const decode = isQueued ? decodeQueued : decodeRecord;
  for (const item of decode(record, { source: source ?? '', deliveryId: key, time: ts })) {
    if (item instanceof Rejected || (item instanceof Skipped && item.effect)) return undefined;
    if (!(item instanceof Skipped)) messages.push(item);
  }
  // A file gives its lines their ids and times. With made-up ones, they would count wrongly, or twice.
  const isGuessed = messages.some(({ id, timeAssumed }) => timeAssumed || id.startsWith(key));
  return isGuessed && !isQueued ? undefined : messages;
}

function parseMessage(payload: string): Message | undefined {
  try {
    const element: unknown = JSON.parse(payload);
    return hasIdentity(element) ? { ...element, ...createMessage(element) } : undefined;
  } catch {
    return undefined;
  }
}
