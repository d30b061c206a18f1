import { chatDownloaderItem } from './chat-downloader.js';
import { countIn, idOf, emptyIfMissing } from '../mapping/cells.js';
import type { Table } from '../mapping/table.js';
import type { JsonObject } from './format.js';
import { invalid } from './json.js';

const EMOTE_COLUMN = /^emotes\.(\d+)\.(name|locations)/;
const BADGE_COLUMN = /^author\.badges\.(\d+)\.(name|version|title|icon_name)$/;

/** Decodes chat-downloader's CSV, whose columns are the paths of its JSON. Undefined for another header. */
export function chatDownloaderRows(header: readonly string[]): Table['decode'] {
  const names = header.map((name) => name.trim().toLowerCase().replaceAll(' ', '_'));
  const has = (name: string): boolean => names.includes(name);
  if (
    !has('message') ||
    !(has('author.name') || (has('message_type') && has('message_id') && has('author.id')))
  )
    return undefined;

  return (cells, rules) => {
    const item: JsonObject = Object.create(null);
    const emotes = new Map<string, { name?: string; locations: string[] }>();
    const badges = new Map<string, JsonObject>();
    names.forEach((name, place) => {
      const cell = String(cells[place] ?? '');
      const [, badge, field] = (cell && BADGE_COLUMN.exec(name)) || [];
      if (badge) badges.set(badge, { ...badges.get(badge), [field]: cell });
      const [, number, part] = (cell && EMOTE_COLUMN.exec(name)) || [];
      if (cell && part === undefined) item[name] = cell;
      if (part === undefined) return;
      const emote = emotes.get(number) ?? { locations: [] };
      emotes.set(number, emote);
      if (part === 'name') emote.name = cell;
      else emote.locations.push(cell);
    });
    const whole = (name: string): string | undefined => {
      const value = idOf(String(item[name] ?? ''));
      if (value === undefined) throw invalid(name, item[name], 'whole, and not shortened by a spreadsheet');
      return value || undefined;
    };
    const author = {
      id: whole('author.id'),
      name: item['author.name'],
      display_name: item['author.display_name'],
      badges: [...badges.values()],
    };
    return chatDownloaderItem.decode(
      {
        ...item,
        timestamp: countIn(whole('timestamp') ?? ''),
        time_in_seconds: emptyIfMissing(String(item.time_in_seconds ?? '')),
        channel_id: whole('channel_id'),
        author,
        is_first_message: /^true$/i.test(String(item.is_first_message)),
        money: { text: item['money.text'] },
        in_reply_to: { message_id: item['in_reply_to.message_id'] },
        emotes: [...emotes.values()],
      },
      rules,
    );
  };
}
