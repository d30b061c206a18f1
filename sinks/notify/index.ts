import { ChatbeamError } from '../../model/errors.js';
import type { SinkContext } from '../sink.js';
import type { Notifier } from './notifier.js';
import { createTopicNotifier } from './topic.js';
import { Webhook, type WebhookFormat } from './webhook.js';

export type { Notification, Notifier } from './notifier.js';

const FORMAT = /^(discord|slack):/;
const TARGETS =
  'https://HOST/PATH, discord:URL, slack:URL, env:VARIABLE, pubsub:projects/P/topics/T or kafka://HOST/TOPIC';

/** The notifier for a target, not yet opened. Errors never repeat the target, which can be a secret. */
export function createNotifier(url: string, context: SinkContext): Notifier {
  const [given, named] = splitFormat(url.trim());
  const variable = named.startsWith('env:') ? named.slice('env:'.length) : undefined;
  const [stored, target] = variable === undefined ? [undefined, named] : splitFormat(readVariable(variable));
  const format = given ?? stored;
  if (!format && /^(pubsub|kafka):/.test(target)) return createTopicNotifier(target);

  if (!/^https?:\/\//i.test(target) || !URL.canParse(target)) {
    const what = variable === undefined ? 'A notification target' : `The target in ${variable}`;
    throw new ChatbeamError(`${what} is not a URL that chatbeam can notify. Use ${TARGETS}.`);
  }
  const address = new URL(target);
  const webhook = new Webhook(address, format);
  if (address.protocol === 'http:' && !/^(localhost|127(\.\d+){3}|\[::1\])$/.test(address.hostname)) {
    context.warn(`${webhook.name} is plain HTTP, so its URL and the alerts travel unencrypted.`);
  }
  return webhook;
}

function splitFormat(target: string): [WebhookFormat | undefined, string] {
  return [FORMAT.exec(target)?.[1] as WebhookFormat | undefined, target.replace(FORMAT, '')];
}

function readVariable(name: string): string {
  // A shell may have put the secret itself here.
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
