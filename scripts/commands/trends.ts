import { createContext } from '../../dashboard/api/context.js';
import type { Trends } from '../../dashboard/api/shapes.js';
import { storedName } from '../../dashboard/filters.js';
import { formatOffset } from '../../dashboard/highlights/index.js';
import { findTrends } from '../../dashboard/trends/index.js';
import type { Page } from '../../model/page.js';
import { isUndated } from '../../model/undated.js';
import type { Config } from '../command.js';
import { rowFormatOf, ROW_FORMATS } from '../output/rows.js';
import { formatCount, print, warn } from '../output/terminal.js';
import { readSelection, writeOutput } from '../selection.js';

async function* pageOf({ items }: Trends): AsyncGenerator<Page> {
  yield {
    columns: ['term', 'kind', 'users', 'users_before', 'score', 'alongside'],
    rows: items.map(({ term, kind, users, usersBefore, score, alongside }) => [
      ...[term, kind, users, usersBefore, score, alongside.join(', ')],
    ]),
  };
}

function explain({ before, items, ...range }: Trends): string {
  const time = (iso: string): string =>
    isUndated(iso) ? formatOffset(Math.floor(Date.parse(iso) / 1000)) : iso.slice(0, 19).replace('T', ' ');
  const period = ({ from, to, users }: Trends['before']): string =>
    `${time(from)} to ${time(to)} (${formatCount(users)} ${users === 1 ? 'user' : 'users'})`;
  if (range.users === 0)
    return 'No messages are there. Check --channel, --since and --until, if you gave them.';
  if (before.users === 0)
    return `Nothing is stored before ${time(range.from)} to compare with. Give a later --since.`;
  return `${items.length > 0 ? 'Rising' : 'Nothing clearly rose'} in ${period(range)}, against ${period(before)}${isUndated(range.to) ? '' : ', in UTC'}.`;
}

export async function trends(config: Config, words: string[]): Promise<void> {
  const format = rowFormatOf(config.format);
  const found = await readSelection(
    config,
    words,
    async (store, { channel, limit, bots, hiddenChannels, ...range }) => {
      // The dashboard's context takes a missing store for an empty one, and this call reports it.
      await store.windowSeconds();
      const scope = { ...range, channel: channel && storedName(channel) };
      return findTrends(createContext({ store, rules: store }, { bots, hiddenChannels }), scope, {
        top: limit ?? 20,
        kind: config.kind,
      });
    },
  );
  let text = '';
  if (format === 'json') text = `${JSON.stringify(found, null, 2)}\n`;
  else if (format === 'csv' || found.items.length > 0) {
    for await (const lines of ROW_FORMATS[format](pageOf(found))) text += lines;
  }
  warn(explain(found));
  if (config.outputFile === undefined) await print(text);
  else writeOutput(config.outputFile, text);
}
