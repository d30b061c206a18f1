import { BIGQUERY_OPTIONS } from '../clients/bigquery-options.js';
import { BYTE_SIZE } from '../model/byte-size.js';
import { nameList, text, wholeNumber, type OptionType } from '../model/option-types.js';
import { OFFLINE, type OptionTable } from '../model/options.js';
import { RULE_TABLE_OPTIONS } from '../transforms/rules/options.js';

const NAMES: OptionType<readonly string[]> = nameList(text('NAME'));

export const FILTER_OPTIONS = {
  bots: { type: NAMES, about: 'Users to leave out of rankings, besides the well-known bots.' },
  hiddenChannels: { type: NAMES, about: 'Channels to leave out of everything shown.' },
} as const satisfies OptionTable;

export const BILLING_OPTIONS = {
  ...BIGQUERY_OPTIONS,
  refreshBudget: {
    type: BYTE_SIZE,
    default: '100GB',
    about: 'The dashboard refreshes as often as this many billed bytes a day allow, on BigQuery.',
  },
} as const satisfies OptionTable;

/** Other commands have no limit by default, since a backfill or an erasure must read what it must. */
export const DASHBOARD_MAX_BYTES_BILLED = 50e9;

export const DASHBOARD_OPTIONS = {
  port: { type: wholeNumber(0, 65_535), default: 8080, about: "The dashboard's port. 0 picks a free one." },
  host: {
    type: text('HOST'),
    default: '127.0.0.1',
    about: 'The address to listen on. Any but a loopback one needs a token.',
  },
  token: { type: text('TEXT'), secret: true, about: 'What every request to the dashboard must show.' },
  ...FILTER_OPTIONS,
  ...BILLING_OPTIONS,
  rulesFrom: RULE_TABLE_OPTIONS.rulesFrom,
  /** Leaves out emote images, which browsers would fetch from their providers. */
  offline: OFFLINE,
} as const satisfies OptionTable;

export const TREND_KINDS = ['word', 'pair', 'hashtag', 'emote'] as const;
