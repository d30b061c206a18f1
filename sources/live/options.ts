import { list, text, wholeNumber } from '../../model/option-types.js';
import type { OptionTable } from '../../model/options.js';

/** What X and Bluesky share. */
export const POST_OPTIONS = {
  phrases: {
    type: list(text('PHRASE')),
    key: 'track',
    aliases: ['phrases'],
    takesMany: true,
    about: 'Keep the X or Bluesky posts that have all the words of any of these.',
  },
  maxPosts: {
    type: wholeNumber(1),
    about: "End after this many X or Bluesky posts. X's expansions count too.",
  },
} as const satisfies OptionTable;
