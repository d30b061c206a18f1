import { createMessage } from '../../model/message.js';
import { splitExport } from './chat-export.js';
import type { FileFormat } from './file-format.js';
import { NO_ID, NOT_A_MESSAGE } from './format.js';
import { PREAMBLE } from './json-document.js';
import { nameOf, objectOf, objectsOf, stringsOf, textOf } from './json.js';
import { parseTime } from './time.js';

/** The other types are the server's events. A type that the exporter has no name for is its number. */
const WRITTEN = /^(Default|Reply|ChatInputCommand|ContextMenuCommand|0|19|20|23)$/i;

/** DiscordChatExporter's JSON. */
export const discordExport: FileFormat = (head, file) => {
  const text = head.text.replace(PREAMBLE, '');
  const above = text.slice(0, Math.max(text.search(/"messages"\s*:\s*\[/), 0));
  if (text[0] !== '{' || !/"guild"\s*:\s*\{/.test(above) || !/"channel"\s*:\s*\{/.test(above))
    return undefined;
  return splitExport(file, {
    name: "DiscordChatExporter's JSON",
    chats: /^$/,
    facts: ['channel'],
    format: (facts) => (item, rules) => {
      const type = nameOf(item.type, 'type') ?? 'Default';
      if (!WRITTEN.test(type)) return NOT_A_MESSAGE;
      const [author, channel] = [objectOf(item.author), objectOf(facts.get('channel'))];
      const mentions = stringsOf(objectsOf(item.mentions).map(({ name }) => name));
      return createMessage({
        platform: 'discord',
        id: nameOf(item.id, 'id') ?? NO_ID,
        ts: parseTime(item.timestamp, 'timestamp', rules),
        channel: nameOf(channel.name, 'channel.name'),
        channelId: nameOf(channel.id, 'channel.id'),
        userId: nameOf(author.id, 'author.id'),
        username: nameOf(author.name, 'author.name'),
        displayName: nameOf(author.nickname, 'author.nickname'),
        text: textOf(item.content, 'content'),
        replyTo: nameOf(objectOf(item.reference).messageId, 'reference.messageId'),
        mentions: mentions.map((name) => name.toLowerCase()),
      });
    },
  });
};
