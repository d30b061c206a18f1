import { SWITCH, windowLength } from '../model/option-types.js';
import type { OptionsOf, OptionTable } from '../model/options.js';

export const WRITE_OPTIONS = {
  windowSeconds: {
    type: windowLength('s'),
    key: 'window',
    about: "The statistics views' window. Without it, the ledger's own, which at first is 1m.",
  },
} as const satisfies OptionTable;

export interface WriteOptions extends OptionsOf<typeof WRITE_OPTIONS> {
  /** The options that your own sinks declare. */
  connectorOptions?: Record<string, unknown>;
}

export const NOTIFY_OPTIONS = {
  backfill: {
    type: SWITCH,
    key: 'notifyBackfill',
    about: 'Also announce the alerts of files, and of windows that ended over an hour ago.',
  },
} as const satisfies OptionTable;

export type NotifyOptions = OptionsOf<typeof NOTIFY_OPTIONS>;
