import { choice, commaList, list, path, text, type OptionType } from '../../model/option-types.js';
import type { OptionsOf, OptionTable } from '../../model/options.js';

const FILES: OptionType<readonly string[]> = list(path('FILE'));
const LANGUAGES: OptionType<readonly string[]> = commaList(text('LANGUAGE'));

export const PROFANITY_OPTIONS = {
  action: {
    type: choice(['mark', 'mask', 'drop']),
    default: 'mark',
    key: 'profanity',
    about: 'Only mark a profane message, also star its words out, or skip it.',
  },
  bannedFiles: { type: FILES, key: 'bannedWords', about: 'More words to ban, one a line.' },
  allowedFiles: { type: FILES, key: 'allowedWords', about: 'Words never to ban, one a line.' },
  languages: {
    type: LANGUAGES,
    default: ['en'],
    key: 'profanityLanguages',
    about: 'The built-in word lists that apply to every message.',
  },
} as const satisfies OptionTable;

export interface ProfanityOptions extends OptionsOf<typeof PROFANITY_OPTIONS> {
  /** Words and phrases to ban, besides the default lists. */
  banned?: readonly string[];
  /** Words and phrases that pass, whichever list bans them. */
  allowed?: readonly string[];
}
