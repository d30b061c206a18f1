import { record, SWITCH, text, ValueError, type OptionType } from './option-types.js';

/** A pattern to count in messages. */
export interface PhraseRule {
  name: string;
  /** Matched without regard to case. Every match counts. */
  regex: string;
  /** A regex that the whole channel name must match. Without it, the rule holds everywhere. */
  channel?: string;
  /** Whether matching messages appear in the view `messages_matching_phrase`. */
  logMessage?: boolean;
}

/** Something that people talk about. A message mentions it if it has any of the keywords. */
export interface TopicRule {
  name: string;
  keywords: string[];
}

const PHRASE_FIELDS = record<PhraseRule>(
  { name: text('NAME'), regex: text('REGEX'), channel: text('REGEX'), logMessage: SWITCH },
  ['name', 'regex'],
  { channelfilterregex: 'channel' },
);

/** A rule as the config file has it, or `NAME=REGEX`. */
export const PHRASE_RULE: OptionType<PhraseRule> = {
  placeholder: 'NAME=REGEX',
  parse(raw) {
    if (typeof raw !== 'string') return PHRASE_FIELDS.parse(raw);
    const [, name, regex] = /^([^=]+)=(.+)$/s.exec(raw) ?? [];
    if (!name) throw new ValueError('NAME=REGEX');
    return { name, regex };
  },
};
