import { MAX_OVERLAP } from './alert-tag.js';
import { ChatbeamError } from './errors.js';
import {
  choice,
  list,
  record,
  SWITCH,
  text,
  ValueError,
  wholeNumber,
  windowLength,
  type OptionType,
} from './option-types.js';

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
  schema: { anyOf: [PHRASE_FIELDS.schema, { type: 'string' }] },
  parse(raw, folder) {
    if (typeof raw !== 'string') return PHRASE_FIELDS.parse(raw, folder);
    const [, name, regex] = /^([^=]+)=(.+)$/s.exec(raw) ?? [];
    if (!name) throw new ValueError('NAME=REGEX');
    return { name, regex };
  },
};

const TOPIC_FIELDS = record<TopicRule>({ name: text('NAME'), keywords: list(text('KEYWORD')) }, [
  'name',
  'keywords',
]);

export const TOPIC_RULE: OptionType<TopicRule> = {
  placeholder: 'NAME=WORD,WORD',
  schema: { anyOf: [TOPIC_FIELDS.schema, { type: 'string' }] },
  parse(raw) {
    if (typeof raw !== 'string') return TOPIC_FIELDS.parse(raw);
    const [, name, keywords = name] = /^([^=]+)(?:=(.+))?$/s.exec(raw) ?? [];
    if (!name) throw new ValueError('NAME=WORD,WORD');
    return { name, keywords: keywords.split(',').map((keyword) => keyword.trim()) };
  },
};

/** A row of the table `phrases`. */
export function phraseRuleOfRow({
  name,
  regex,
  channel_filter_regex,
  log_message,
}: Record<string, unknown>): PhraseRule {
  return explained('it', () =>
    PHRASE_FIELDS.parse({ name, regex, channel: channel_filter_regex || null, log_message }),
  );
}

/** A row of the table `topic_rules`, whose keywords are a list with commas. */
export function topicRuleOfRow({ name, keywords }: Record<string, unknown>): TopicRule {
  const words = typeof keywords === 'string' ? keywords.split(',').map((word) => word.trim()) : keywords;
  return explained('it', () => TOPIC_FIELDS.parse({ name, keywords: words }));
}

const ALERT_ATTRIBUTES = [
  'hashtag',
  'url',
  'mention',
  'emote',
  'phrase',
  'topic',
  'user',
  'channel',
  'sentiment',
  'profanity',
  'text',
] as const;

export type AlertAttribute = (typeof ALERT_ATTRIBUTES)[number];

/** Fires when `count` messages that pass the filter, or their authors, fall in one group and window. */
export interface AlertRule {
  name: string;
  /** Every attribute named must match, by any of its values. */
  filter?: { [Attribute in AlertAttribute]?: string | boolean | readonly (string | boolean)[] };
  groupBy?: AlertAttribute[];
  /** The window's length, in seconds. */
  length: number;
  /** The seconds from one window's start to the next one's. By default the length, so that none overlap. */
  slide?: number;
  count: number;
  /** Whether `count` is of distinct users, so that one user's many messages count once. */
  distinctUsers?: boolean;
}

const SPELLINGS: Record<string, AlertAttribute> = {
  ...Object.fromEntries(ALERT_ATTRIBUTES.map((attribute) => [`${attribute}s`, attribute])),
  username: 'user',
  profane: 'profanity',
};

const VALUES = Object.fromEntries(ALERT_ATTRIBUTES.map((attribute) => [attribute, list(text('VALUE'))]));

const ALERT_FIELDS = record<AlertRule>(
  {
    name: text('NAME'),
    filter: record<Record<string, unknown[]>>(
      { ...VALUES, sentiment: list(choice(['negative', 'neutral', 'positive'])), profanity: list(SWITCH) },
      [],
      SPELLINGS,
    ) as OptionType<AlertRule['filter']>,
    groupBy: list(choice(ALERT_ATTRIBUTES, SPELLINGS)),
    length: windowLength('s'),
    slide: windowLength('s'),
    count: wholeNumber(1, 1e12),
    distinctUsers: SWITCH,
  },
  ['name', 'length', 'count'],
);

/** A rule as the config file has it, or the same as JSON. */
export const ALERT_RULE: OptionType<AlertRule> = {
  placeholder: 'JSON',
  schema: ALERT_FIELDS.schema,
  parse(raw, folder) {
    const rule = ALERT_FIELDS.parse(fromJson(raw), folder);
    const { name, length, slide = length, filter = {} } = rule;
    const fault = /[\r\n]/.test(name)
      ? 'a name on one line'
      : slide > length
        ? 'a slide no longer than the length, or some messages would be in no window,'
        : length > slide * MAX_OVERLAP
          ? `a length of at most ${MAX_OVERLAP} slides`
          : Object.values(filter).some((values) => [values].flat().length === 0) && 'a value for each filter';
    if (fault) throw new ValueError(`${fault} in "${name}"`);
    return rule;
  },
};

function fromJson(raw: unknown): unknown {
  try {
    return typeof raw === 'string' ? JSON.parse(raw) : raw;
  } catch {
    throw new ValueError('valid JSON');
  }
}

/** Throws a `ChatbeamError` that names a bad rule. */
export function checkAlertRules(rules: readonly AlertRule[]): AlertRule[] {
  const checked = explained('An alert rule', () => list(ALERT_RULE).parse(rules));
  const repeated = checked.find(({ name }, at) => checked.findIndex((other) => other.name === name) !== at);
  if (repeated)
    throw new ChatbeamError(`Two alert rules are named "${repeated.name}". Give each its own name.`);
  return checked;
}

/** A row of the table `alert_rules`: its filter is JSON, and its group keys a list with commas. */
export function alertRuleOfRow({
  name,
  filter,
  group_by,
  length,
  slide,
  count,
  distinct_users,
}: Record<string, unknown>): AlertRule {
  const groupBy = typeof group_by === 'string' ? group_by.match(/\w+/g) : group_by;
  return explained('it', () =>
    ALERT_RULE.parse({
      name,
      filter: fromJson(filter || null),
      groupBy,
      length,
      slide,
      count,
      distinctUsers: distinct_users || null,
    }),
  );
}

/** Some rules of each kind. */
export interface RuleSet {
  phrases?: readonly PhraseRule[];
  topics?: readonly TopicRule[];
  alerts?: readonly AlertRule[];
}

function explained<Rule>(subject: string, parse: () => Rule): Rule {
  try {
    return parse();
  } catch (error) {
    throw error instanceof ValueError ? new ChatbeamError(`${subject} needs ${error.message}.`) : error;
  }
}
