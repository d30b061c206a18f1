import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { choice, commaList, list, located, SWITCH, type OptionType } from '../../model/option-types.js';
import type { OptionsOf, OptionTable } from '../../model/options.js';

export const EMOTE_PROVIDERS = ['twitch', 'bttv', 'ffz', '7tv'] as const;
export type EmoteProvider = (typeof EMOTE_PROVIDERS)[number];

/** The variables that replace each provider's addresses. */
export const ENDPOINT_VARIABLES: Record<EmoteProvider, string[]> = {
  twitch: ['TWITCH_API_URL', 'TWITCH_AUTH_URL'],
  bttv: ['BTTV_API_URL'],
  ffz: ['FFZ_API_URL'],
  '7tv': ['SEVENTV_API_URL'],
};

const FILES: OptionType<readonly string[]> = list(
  located('[CHANNEL=]FILE', (value, folder) => {
    const [, channel = '', file] = /^([^=/\\]+=)?(.*)$/s.exec(value)!;
    return existsSync(resolve(folder, value)) ? resolve(folder, value) : channel + resolve(folder, file);
  }),
);

const NAMES = commaList(choice([...EMOTE_PROVIDERS, 'none']));

const PROVIDERS: OptionType<readonly EmoteProvider[]> = {
  ...NAMES,
  parse: (raw) => NAMES.parse(raw).filter((name) => name !== 'none'),
  check: list(choice(EMOTE_PROVIDERS)).check,
};

export const EMOTE_OPTIONS = {
  files: { type: FILES, key: 'emotes', about: "Emote names, one a line, or a provider's saved response." },
  providers: {
    type: PROVIDERS,
    key: 'emoteProviders',
    about: 'Whose emote catalogues to fetch. The command fetches all unless offline, and a program none.',
  },
  builtin: {
    type: SWITCH,
    key: 'builtinEmotes',
    about: 'Count well-known emotes in Twitch logs that mark none. On by default, unless --emotes applies.',
  },
} as const satisfies OptionTable;

export interface EmoteOptions extends OptionsOf<typeof EMOTE_OPTIONS> {
  /** Names that count in every channel. */
  global?: readonly string[];
  /** Names by a channel's login or room id. */
  channels?: Readonly<Record<string, readonly string[]>>;
  /** How often to fetch the catalogues again, in milliseconds. Five minutes unless given. */
  refreshInterval?: number;
}
