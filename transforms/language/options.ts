import { SWITCH } from '../../model/option-types.js';
import type { OptionsOf, OptionTable } from '../../model/options.js';

export const LANGUAGE_OPTIONS = {
  strict: {
    type: SWITCH,
    default: false,
    key: 'strictLanguage',
    about: 'In clean, also drop messages whose language cannot be told, such as short ones.',
  },
} as const satisfies OptionTable;

export type LanguageOptions = OptionsOf<typeof LANGUAGE_OPTIONS>;
