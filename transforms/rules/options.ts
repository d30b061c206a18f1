import { duration, text } from '../../model/option-types.js';
import type { OptionsOf, OptionTable } from '../../model/options.js';

export const RULE_TABLE_OPTIONS = {
  rulesFrom: {
    type: text('URL'),
    aliases: ['rules'],
    about: 'The database with the tables phrases, topic_rules and alert_rules, if that is not the ledger.',
  },
  reloadInterval: {
    type: duration(),
    default: '1m',
    key: 'rulesInterval',
    about: 'How often the rule tables are read again.',
  },
} as const satisfies OptionTable;

/** Where a transform finds more rules while it runs. */
export type RuleTableOptions = OptionsOf<typeof RULE_TABLE_OPTIONS>;
