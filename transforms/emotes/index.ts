import type { Transform } from '../../beam/sdk.js';
import { defineStep } from '../../beam/step.js';
import type { Message } from '../../model/message.js';
import { isSameList } from '../text/lists.js';
import { createEmoteCatalogue, toOptions, type EmoteCatalogue, type EmoteOptions } from './catalogue.js';
import { findEmotes } from './find.js';

export { createEmoteCatalogue, findEmotes, type EmoteCatalogue, type EmoteOptions };

const step = defineStep<Message, Message, EmoteOptions, EmoteCatalogue>({
  name: 'chatbeam.emotes',
  setup: (options) => createEmoteCatalogue(options),
  process(message, catalogue) {
    const found = findEmotes(message, catalogue);
    return isSameList(message.emotes, found) ? message : { ...message, emotes: found };
  },
});

/** Fills `emotes`: Twitch's from the message's ranges, and others by whole word. Files are read now. */
export function emotes(options: EmoteOptions = {}): Transform<Message, Message> {
  return step(toOptions(createEmoteCatalogue(options)));
}
