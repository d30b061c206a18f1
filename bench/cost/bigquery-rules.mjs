// BigQuery's on-demand rules: cloud.google.com/bigquery/pricing, and "On-demand query size calculation" for DML.
// Where they leave room, this bills more: clustering saves nothing, and no result is cached.

export const DOLLARS_A_BYTE = 6.25 / 2 ** 40;

/** The least that a query bills for each table that it references. */
const LEAST = 10 * 2 ** 20;

const TOMBSTONE_BYTES = 34 + 8;

/** What the view `messages` reads of each row, whatever is asked of it. */
const ALWAYS_READ = ['key', 'version', 'ts', 'platform', 'username', 'user_id'];

/** A cell's logical size. */
export function sizeOf(cell) {
  if (Array.isArray(cell)) return cell.reduce((sum, item) => sum + sizeOf(item), 0);
  if (typeof cell === 'string') return 2 + Buffer.byteLength(cell);
  return cell === null ? 0 : typeof cell === 'boolean' ? 1 : 8;
}

/** Which days one reference to the messages reads. `sql` runs from there to the next reference. */
function daysRead(sql, days) {
  const listed = /(?:day|DATE\(r\.ts\)) IN \(([^)]*)\)/.exec(sql)?.[1];
  const [from = '0', to = '9'] = ['>=', '<='].map(
    (sign) => new RegExp(`day ${sign} DATE '(.{10})'`).exec(sql)?.[1],
  );
  return days.filter((day) => day >= from && day <= to && (listed?.includes(day) ?? true));
}

/**
 * The bytes that a statement bills: the columns that it names, once each, in the partitions that it reads.
 * A DELETE also bills the whole of those. `dataset` has the `rows` of each day, the mean `widths` of the
 * messages' columns, and a number of `tombstones`. Other tables are taken to be under the minimum.
 */
export function bytesBilled(sql, { rows, widths, tombstones }) {
  const tables = new Set(
    [...sql.matchAll(/(?:FROM|JOIN) (?:`[\w-]+\.\w+\.)?([\w.]+)/g)].map(([, name]) => name),
  );
  for (const [, name] of sql.matchAll(/WITH (\w+) AS/g)) tables.delete(name);
  if (tables.delete('messages')) tables.add('message_rows').add('message_rows_tombstones');
  const references = sql.split(/FROM (?:messages\b|`[^`]+\.message_rows`)/).slice(1);
  const days = new Set(references.flatMap((after) => daysRead(after, Object.keys(rows))));
  let width = 0;
  for (const [name, bytes] of Object.entries(widths)) {
    if (ALWAYS_READ.includes(name) || new RegExp(`\\b${name}\\b`).test(sql)) width += bytes;
    if (sql.startsWith('DELETE')) width += bytes;
  }
  const scanned = {
    message_rows: [...days].reduce((sum, day) => sum + rows[day] * width, 0),
    message_rows_tombstones: tombstones * TOMBSTONE_BYTES,
  };
  return Math.ceil([...tables].reduce((sum, name) => sum + Math.max(LEAST, scanned[name] ?? 0), 0));
}
