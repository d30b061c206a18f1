/**
 * The format of a ledger that has routes, or alert rules that count distinct users. A release that knows of neither
 * would send every row everywhere, and count messages for those rules. Any other ledger stays at the first format.
 */
export const LATEST_FORMAT_VERSION = 2;

/** A statement that gives the ledger that format, if a condition holds. */
export function raiseFormat(condition = 'true'): string {
  return `UPDATE ledger_settings SET value = '${LATEST_FORMAT_VERSION}'
    WHERE name = 'format_version' AND value <> '${LATEST_FORMAT_VERSION}' AND ${condition}`;
}
