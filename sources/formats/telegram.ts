import { createMessage } from '../../model/message.js';
import { splitExport } from './chat-export.js';
import { STATUS_LINE } from './chat-line.js';
import type { FileFormat } from './file-format.js';
import { NO_ID } from './format.js';
import { isObject, nameOf, textOf } from './json.js';
import { parseTime } from './time.js';
import { Timeline } from './timeline.js';

/** A chat's type, or a message's time: with sorted keys, the type comes after the messages. */
const OWN_KEY =
  /"type"\s*:\s*"(personal_chat|bot_chat|saved_messages|(private|public)_(group|supergroup|channel))"|"date_unixtime"\s*:/;
const MESSAGES = /"messages"\s*:\s*\[/;
/** A whole account's export may list contacts for megabytes before its first chat. */
const ACCOUNT = /^\{\s*"(about"\s*:\s*"Here is the data you requested|personal_information"\s*:\s*\{)/;

/** Telegram Desktop's `result.json`, of one chat or a whole account. */
export const telegramExport: FileFormat = (head, file) => {
  const text = head.text.trimStart();
  if (text[0] !== '{' || !((MESSAGES.test(text) && OWN_KEY.test(text)) || ACCOUNT.test(text)))
    return undefined;
  const timeline = new Timeline(file);
  return splitExport(file, {
    name: "Telegram's export",
    chats: /^((left_)?chats\.list\.\*)?$/,
    facts: ['name', 'id'],
    format: (facts) => (item) => {
      if (item.type === 'service') return STATUS_LINE;
      const [channel, channelId] = [nameOf(facts.get('name'), 'name'), nameOf(facts.get('id'), 'id')];
      // Telegram numbers each chat's messages by themselves.
      const inChat = (key: string): string | null => {
        const id = nameOf(item[key], key);
        const chat = channelId ?? channel;
        return id && chat ? `${chat}:${id}` : id;
      };
      const name = nameOf(item.from, 'from');
      const parts: unknown[] = [item.text ?? ''].flat();
      return createMessage({
        platform: 'telegram',
        id: inChat('id') ?? NO_ID,
        ts: parseTime(item.date_unixtime ?? item.date, 'date', timeline),
        channel,
        channelId,
        // Old exports have the bare number.
        userId: nameOf(item.from_id, 'from_id')?.replace(/^(?=\d)/, 'user'),
        username: name,
        displayName: name,
        text: parts.map((part) => textOf(isObject(part) ? part.text : part, 'text')).join(''),
        replyTo: item.reply_to_peer_id === undefined ? inChat('reply_to_message_id') : null,
      });
    },
  });
};
