import type { Transform } from '../../beam/sdk.js';
import { defineStep } from '../../beam/step.js';
import type { Message } from '../../model/message.js';
import { extractEntities, NO_ENTITIES } from './extract.js';

export { extractEntities, type Entities } from './extract.js';

function addEntities(message: Message): Message {
  const found = extractEntities(message.text);
  if (found === NO_ENTITIES) return message;
  let result = message;
  if (found.hashtags.length > 0 && !message.hashtags?.length)
    result = { ...result, hashtags: found.hashtags };
  if (found.mentions.length > 0 && !message.mentions?.length)
    result = { ...result, mentions: found.mentions };
  if (found.urls.length > 0 && !message.urls?.length) result = { ...result, urls: found.urls };
  return result;
}

const step = defineStep({ name: 'chatbeam.entities', process: addEntities });

/** Fills `hashtags`, `mentions` and `urls` from the text. A list that the platform filled is kept. */
export function entities(): Transform<Message, Message> {
  return step();
}
