// What differs between the two kinds of rule, in lists and in forms.
import type { VNode } from 'preact';
import type { AlertRule, NewAlertRule, NewPhrase, Phrase } from '../../api/shapes.js';
import { duration, plural } from '../format.js';
import type { Fields } from './form.js';

export interface RuleKind<Stored> {
  title: string;
  noun: string;
  path: string;
  hint: string;
  describe(rule: Stored): string;
  Inputs(): VNode;
  fromFields(fields: Fields): NewPhrase | NewAlertRule;
}

export const PHRASES: RuleKind<Phrase> = {
  title: 'Phrases',
  noun: 'phrase',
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

export const ALERT_RULES: RuleKind<AlertRule> = {
  title: 'Alert rules',
  noun: 'alert rule',
  path: '/api/alert_rules',
  hint: 'A rule fires when enough messages share a hashtag, link, emote or text in a short time.',
  describe: ({ count = 0, length = 0, groupBy = [], filter = {} }) =>
    [
      `${plural(count, 'message')} in ${duration(length)}`,
      ...(groupBy.length > 0 ? [`with the same ${groupBy.join(' and ')}`] : []),
      ...Object.entries(filter).map(([attribute, values]) => `where ${attribute} is ${values.join(' or ')}`),
    ].join(', '),
  Inputs: () => (
    <>
      <div class="form inline">
        <label>
          Messages <input name="count" type="number" min="1" required defaultValue="20" />
        </label>
        <label>
          Within seconds <input name="length" type="number" min="1" required defaultValue="60" />
        </label>
        <label>
          Checked every <input name="slide" type="number" min="1" placeholder="window" />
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
      const values = fields[`values${at}`].split(',').flatMap((value) => value.trim() || []);
      if (!attribute && values.length > 0)
        throw new Error(`Choose what "${values.join(', ')}" should be compared with.`);
      if (attribute in filter)
        throw new Error(`Filter on ${attribute} once, with commas between its values.`);
      if (attribute) filter[attribute] = values;
    }
    const { name, count, length, slide, groupBy } = fields;
    return {
      name,
      filter,
      groupBy: groupBy ? [groupBy] : [],
      count: Number(count),
      length: Number(length),
      slide: Number(slide) || undefined,
    };
  },
};
