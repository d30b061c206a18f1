// What differs between the kinds of rule, in lists and in forms.
import type { VNode } from 'preact';
import { MAX_OVERLAP } from '../../../model/alert-tag.js';
import type {
  AlertRule,
  NewAlertRule,
  NewPhrase,
  NewTopicRule,
  Phrase,
  TopicRule,
} from '../../api/shapes.js';
import { duration, plural } from '../format.js';
import type { Fields } from './form.js';

export interface RuleKind<Stored> {
  title: string;
  noun: string;
  /** What applying one counts. */
  finds: string;
  path: string;
  hint: string;
  describe(rule: Stored): string;
  Inputs(): VNode;
  fromFields(fields: Fields): NewPhrase | NewTopicRule | NewAlertRule;
}

export const PHRASES: RuleKind<Phrase> = {
  title: 'Phrases',
  noun: 'phrase',
  finds: 'matching message',
  path: '/api/phrases',
  hint: 'A phrase counts every match of a pattern, such as a catchphrase or a sponsor.',
  describe: ({ regex, channel }) => `${regex}${channel ? ` in ${channel}` : ''}`,
  Inputs: () => (
    <>
      <label>
        Pattern{' '}
        <input name="regex" required placeholder="le+ts ?go+" autocapitalize="none" spellcheck={false} />
      </label>
      <label>
        Only in channels matching <input name="channel" placeholder="any" autocapitalize="none" />
      </label>
      <label class="check">
        <input type="checkbox" name="logMessage" /> List its messages in the view messages_matching_phrase
      </label>
    </>
  ),
  fromFields: ({ name, regex, channel, logMessage }) => ({
    name,
    regex,
    channel: channel || undefined,
    logMessage: !!logMessage,
  }),
};

const listOf = (text: string): string[] => text.split(',').flatMap((item) => item.trim() || []);

export const TOPIC_RULES: RuleKind<TopicRule> = {
  title: 'Topics to follow',
  noun: 'topic',
  finds: 'matching message',
  path: '/api/topic_rules',
  hint: 'A topic counts the messages that have any of its keywords, and how people feel about it.',
  describe: ({ keywords = [] }) => keywords.join(', '),
  Inputs: () => (
    <label>
      Keywords <input name="keywords" required placeholder="boss, final fight" autocapitalize="none" />
    </label>
  ),
  fromFields({ name, keywords }) {
    if (listOf(keywords).length === 0)
      throw new Error('“Keywords” needs a word, or several with commas between them.');
    return { name, keywords: listOf(keywords) };
  },
};

const ATTRIBUTES = [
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
];

function Attribute({ label, name, none }: { label: string; name: string; none: string }): VNode {
  return (
    <label>
      {label}
      <select name={name}>
        <option value="">{none}</option>
        {ATTRIBUTES.map((attribute) => (
          <option>{attribute}</option>
        ))}
      </select>
    </label>
  );
}

const FILTERS = [0, 1];

/** The attributes that have only these values. */
const CHOICES: Record<string, string[] | undefined> = {
  sentiment: ['negative', 'neutral', 'positive'],
  profanity: ['true', 'false'],
};

/** Unless the form says otherwise, a window slides by this fraction of its length, so that no burst is cut in two. */
const SLIDES = 30;
const LONGEST_WINDOW = 366 * 86_400;

function slideOf(length: number, given: string): number {
  const [slide, least] = [Number(given) || Math.ceil(length / SLIDES), Math.ceil(length / MAX_OVERLAP)];
  if (slide >= least && slide <= length) return slide;
  throw new Error(`“Checked every” must be from ${least} to ${length} seconds for this rule, or left empty.`);
}

export const ALERT_RULES: RuleKind<AlertRule> = {
  title: 'Alert rules',
  noun: 'alert rule',
  finds: 'burst',
  path: '/api/alert_rules',
  hint: 'A rule fires when enough messages share a hashtag, link, emote or text in a short time.',
  describe: ({ count = 0, length = 0, slide = length, distinctUsers, groupBy = [], filter = {} }) =>
    [
      `${plural(count, distinctUsers ? 'user' : 'message')} in ${slide < length ? 'any' : 'fixed windows of'} ${duration(length)}`,
      ...(groupBy.length > 0 ? [`with the same ${groupBy.join(' and ')}`] : []),
      ...Object.entries(filter).map(([attribute, values]) => `where ${attribute} is ${values.join(' or ')}`),
    ].join(', '),
  Inputs: () => (
    <>
      <div class="form inline">
        <label>
          At least <input name="count" type="number" min="1" required defaultValue="20" />
        </label>
        <label>
          Counting
          <select name="distinctUsers">
            <option value="">messages</option>
            <option value="true">distinct users</option>
          </select>
        </label>
      </div>
      <div class="form inline">
        <label>
          Within seconds{' '}
          <input name="length" type="number" min="1" max={LONGEST_WINDOW} required defaultValue="60" />
        </label>
        <label>
          Checked every <input name="slide" type="number" min="1" placeholder="automatic" />
        </label>
      </div>
      <Attribute label="Counted for each" name="groupBy" none="(all together)" />
      {FILTERS.map((at) => (
        <div class="form inline">
          <Attribute
            label={at === 0 ? 'Only where' : 'And where'}
            name={`attribute${at}`}
            none="(no filter)"
          />
          <label>
            Is any of <input name={`values${at}`} placeholder="rocket, moon" autocapitalize="none" />
          </label>
        </div>
      ))}
    </>
  ),
  fromFields(fields) {
    const filter: Record<string, string[]> = {};
    for (const at of FILTERS) {
      const attribute = fields[`attribute${at}`];
      const values = listOf(fields[`values${at}`]);
      if (!attribute && values.length > 0)
        throw new Error(`Choose what "${values.join(', ')}" should be compared with.`);
      if (attribute in filter)
        throw new Error(`Filter on ${attribute} once, with commas between its values.`);
      if (attribute && values.length === 0) throw new Error(`“Is any of” needs a value for ${attribute}.`);
      const choices = CHOICES[attribute];
      if (choices && !values.every((value) => choices.includes(value.toLowerCase())))
        throw new Error(`For ${attribute}, “Is any of” takes ${choices.join(' or ')}.`);
      if (attribute) filter[attribute] = values;
    }
    const { name, count, length, slide, groupBy, distinctUsers } = fields;
    return {
      name,
      filter,
      groupBy: groupBy ? [groupBy] : [],
      count: Number(count),
      length: Number(length),
      slide: slideOf(Number(length), slide),
      distinctUsers: !!distinctUsers,
    };
  },
};
