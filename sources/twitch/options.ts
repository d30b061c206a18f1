import { commaList, text } from '../../model/option-types.js';
import type { OptionTable } from '../../model/options.js';

export const TWITCH_OPTIONS = {
  channels: {
    type: commaList(text('NAME')),
    about: 'Twitch channels, for a twitch: that names none. In the config file, they can change in mid-run.',
  },
} as const satisfies OptionTable;
