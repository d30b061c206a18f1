import { choice, path } from '../../model/option-types.js';
import type { OptionTable } from '../../model/options.js';
import { POST_OPTIONS } from '../live/options.js';

/** Not the option's default, since only a file that was named must exist. */
export const USUAL_CREDS_FILE = 'creds_file.json';

export const X_OPTIONS = {
  ...POST_OPTIONS,
  xExpansions: {
    type: choice(['all', 'authors', 'references', 'none']),
    default: 'all',
    about: 'What X sends, and may bill, with each post: its author and the posts it refers to.',
  },
  credsFile: {
    type: path('FILE'),
    about: `X's CONSUMER_KEY and CONSUMER_SECRET, as JSON (${USUAL_CREDS_FILE}).`,
  },
} as const satisfies OptionTable;
