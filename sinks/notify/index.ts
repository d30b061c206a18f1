import { ChatbeamError } from '../../model/errors.js';
import { notificationOf } from '../../model/notifications.js';
import type { Row, Table } from '../../model/tables.js';
import { findSink, sinkOptions, sinksWith } from '../index.js';
import type { Publication } from '../publisher.js';
import type { Sink, SinkContext } from '../sink.js';
import { createTopicSink } from '../topic.js';
import { headerSafe } from './key.js';
import { plainPayload } from './payloads.js';
import { Webhook, type WebhookFormat } from './webhook.js';

const FORMAT = /^(discord|slack):/;

/** The sink for a target's notifications, not yet opened. Errors never repeat the target, which can be a secret. */
export function createNotifier(url: string, context: SinkContext): Sink {
  const [given, named] = splitFormat(url.trim());
  const variable = named.startsWith('env:') ? named.slice('env:'.length) : undefined;
  const [stored, target] = variable === undefined ? [undefined, named] : splitFormat(readVariable(variable));
  const format = given ?? stored;
  const publisher = findSink(target)?.publisher;
  if (!format && publisher)
    return createTopicSink(target, () => publisher(target, sinkOptions(target)), toPublications);

  if (!/^https?:\/\//i.test(target) || !URL.canParse(target)) {
    const what = variable === undefined ? 'A notification target' : `The target in ${variable}`;
    throw new ChatbeamError(
      `${what} is not a URL that chatbeam can notify. Use https://HOST/PATH, discord:URL, slack:URL, env:VARIABLE, ${sinksWith('publisher')}.`,
    );
  }
  const address = new URL(target);
  const webhook = new Webhook(address, format);
  if (address.protocol === 'http:' && !/^(localhost|127(\.\d+){3}|\[::1\])$/.test(address.hostname)) {
    context.warn(`${webhook.name} is plain HTTP, so its URL and the alerts travel unencrypted.`);
  }
  return webhook;
}

/** A notification's key becomes the attribute `id`. */
function toPublications(_: Table, rows: readonly Row[]): Publication[] {
  return rows.map(notificationOf).map((notification) => ({
    payload: JSON.stringify(plainPayload(notification)),
    id: headerSafe(notification.key),
    time: notification.firedAt,
  }));
}

function splitFormat(target: string): [WebhookFormat | undefined, string] {
  return [FORMAT.exec(target)?.[1] as WebhookFormat | undefined, target.replace(FORMAT, '')];
}

function readVariable(name: string): string {
  // With env:$HOOK, the shell puts the secret URL here, so this error must not repeat the name.
  if (!/^[a-z_]\w*$/i.test(name)) {
    throw new ChatbeamError(
      "env: must be followed by a variable's name. Write it without $, as in env:HOOK.",
    );
  }
  const value = process.env[name]?.trim();
  if (!value)
    throw new ChatbeamError(`The variable ${name} is empty or not set. Put the webhook's URL in it.`);
  return value;
}
