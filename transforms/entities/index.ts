import type { Preserving } from '../../beam/sdk.js';
import { defineStep } from '../../beam/step.js';
import { copyMessage, type Message } from '../../model/message.js';
import { extractEntities, NO_ENTITIES } from './extract.js';

export { extractEntities, type Entities } from './extract.js';

const LISTS = ['hashtags', 'mentions', 'urls'] as const;

function addEntities(message: Message): Message {
  const found = extractEntities(message.text);
  if (found === NO_ENTITIES) return message;
  let result = message;
  for (const list of LISTS) {
    if (found[list].length === 0 || message[list]?.length) continue;
    if (result === message) result = copyMessage(message);
    result[list] = found[list];
  }
  return result;
}

const step = defineStep({ name: 'chatbeam.entities', process: addEntities });

/** Fills `hashtags`, `mentions` and `urls` from the text. A list that the platform filled is kept. */
export function entities(): Preserving<Message> {
  return step();
}
