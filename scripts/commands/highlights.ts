import {
  findHighlights,
  formatOffset,
  HIGHLIGHT_FORMATS,
  type Highlight,
} from '../../dashboard/highlights/index.js';
import { defaultOf } from '../../model/options.js';
import { isUndated } from '../../model/undated.js';
import { ChatbeamError } from '../../model/errors.js';
import { COMMANDS, type Config } from '../command.js';
import type { Page } from '../../model/page.js';
import { ROW_FORMATS } from '../output/rows.js';
import { print, warn } from '../output/terminal.js';
import { readSelection, writeOutput } from '../selection.js';

async function* pageOf(found: Highlight[]): AsyncGenerator<Page> {
  const ifVideos = (cell: string): string[] => (found.some(({ videoId }) => videoId) ? [cell] : []);
  yield {
    columns: [
      'rank',
      'channel',
      ...ifVideos('video'),
      'start (UTC)',
      'into stream',
      'chatters',
      'mood',
      'chat said',
      'link',
    ],
    rows: found.map(({ rank, channel, start, videoId, offset, users, mood, title, link }) => [
      ...[rank, channel ?? '', ...ifVideos(videoId ?? '')],
      ...[isUndated(start) ? '' : start.slice(0, 19).replace('T', ' '), formatOffset(offset)],
      ...[users, mood ?? '', title ?? '', link ?? ''],
    ]),
  };
}

async function table(found: Highlight[]): Promise<string> {
  let text = '';
  if (found.length > 0) for await (const lines of ROW_FORMATS.table(pageOf(found))) text += lines;
  return text;
}

export async function highlights(config: Config, words: string[]): Promise<void> {
  const { format = defaultOf(COMMANDS.highlights.options.format), outputFile } = config;
  if (format === 'parquet')
    throw new ChatbeamError('--format parquet is for query. Use table, csv, json, edl or chapters.');
  const found = await readSelection(config, words, findHighlights);
  const text = format === 'table' ? await table(found) : HIGHLIGHT_FORMATS[format].write(found);
  if (outputFile === undefined) await print(text);
  else writeOutput(outputFile, text);
  if (found.length === 0) {
    warn('No highlights: chat never erupted there. Check --channel, --since and --until, if you gave them.');
  } else if (format !== 'json' && found.some(({ offsetFrom }) => offsetFrom === 'chat')) {
    warn("Where a stream's start is not known, times count from the first message of that stretch of chat.");
  }
}
