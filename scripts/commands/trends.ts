import { createContext } from '../../dashboard/api/context.js';
import type { Trends } from '../../dashboard/api/shapes.js';
import { storedName } from '../../dashboard/filters.js';
import { formatOffset } from '../../dashboard/highlights/index.js';
import { partsOf, readChats } from '../../dashboard/parts.js';
import { findTrends } from '../../dashboard/trends/index.js';
import type { Page } from '../../model/page.js';
import { isUndated } from '../../model/undated.js';
import type { Config } from '../command.js';
import { rowFormatOf, ROW_FORMATS } from '../output/rows.js';
import { formatCount, print, printable, warn } from '../output/terminal.js';
import { readSelection, writeOutput } from '../selection.js';

/** The trends of one video, or with no `video`, of chat outside videos or of a range that needs no parts. */
type Found = Trends & { channel?: string | null; video?: string };

async function* pageOf(found: Found[]): AsyncGenerator<Page> {
  const ifVideos = <Cell>(...cells: Cell[]): Cell[] =>
    found.some(({ video }) => video !== undefined) ? cells : [];
  yield {
    columns: [
      'term',
      'kind',
      'users',
      'users_before',
      'score',
      'alongside',
      ...ifVideos('channel', 'video_id'),
    ],
    rows: found.flatMap(({ items, channel, video }) =>
      items.map(({ term, kind, users, usersBefore, score, alongside }) => [
        ...[
          term,
          kind,
          users,
          usersBefore,
          score,
          alongside.join(', '),
          ...ifVideos(channel ?? '', video ?? ''),
        ],
      ]),
    ),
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
      const context = createContext({ store, rules: store }, { bots, hiddenChannels });
      // The time before the range counts too, so its videos are also kept apart.
      const chats = scope.stream ? [] : await readChats(context, { ...scope, from: undefined });
      const parts = await partsOf(context, scope, chats);
      const inRange = parts.filter((part) => part.chats.some(({ last }) => last >= (scope.from ?? 0)));
      const each: Found[] = [];
      for (const part of inRange.length > 0 ? inRange : [{ scope, chats: [] }]) {
        const [chat] = part.chats;
        const name = parts.length > 1 &&
          typeof chat?.video === 'string' && { channel: chat.channel, video: chat.video };
        each.push({
          ...name,
          ...(await findTrends(context, part.scope, { top: limit ?? 20, kind: config.kind })),
        });
      }
      return each;
    },
  );
  let text = '';
  if (format === 'json') text = `${JSON.stringify(found, null, 2)}\n`;
  else if (format === 'csv' || found.some(({ items }) => items.length > 0)) {
    for await (const lines of ROW_FORMATS[format](pageOf(found))) text += lines;
  }
  for (const each of found) warn(`${each.video ? `Video ${printable(each.video)}: ` : ''}${explain(each)}`);
  if (config.outputFile === undefined) await print(text);
  else writeOutput(config.outputFile, text);
}
