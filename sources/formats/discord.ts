import { createMessage } from '../../model/message.js';
import { splitExport } from './chat-export.js';
import type { FileFormat } from './file-format.js';
import { NO_ID, NOT_A_MESSAGE } from './format.js';
import { JsonScanner } from './json-scanner.js';
import { invalid, nameOf, objectOf, objectsOf, stringsOf, textOf } from './json.js';
import { parseTime } from './time.js';

/** A type that the exporter has no name for is its number. */
const WRITTEN = /^(Default|Reply|ChatInputCommand|ContextMenuCommand|0|19|20|23)$/i;
const SERVER_EVENT = /^(\d+|Call|PollResult|(Recipient|Channel|Guild|Thread|UserPremium|Stage)[a-z\d]+)$/i;

/** Whether the start of some JSON has an export's keys, in whatever order a tool has left them. */
function isExport(text: string): boolean {
  if (text[0] !== '{' || !/"messages"\s*:\s*\[/.test(text)) return false;
  const paths = new Set<string>();
  const selects = (path: string): boolean => (paths.add(path), !/^(|messages|messages\.\*)$/.test(path));
  new JsonScanner({ selects, onValue() {} }).write(Buffer.from(text));
  return (
    paths.has('messages.*.timestampEdited') || ['guild', 'channel', 'messages'].every((key) => paths.has(key))
  );
}

/** DiscordChatExporter's JSON. */
export const discordExport: FileFormat = (head, file) => {
  if (!isExport(head.text.trimStart())) return undefined;
  return splitExport(file, {
    name: "DiscordChatExporter's JSON",
    chats: /^$/,
    facts: ['channel'],
    format: (facts) => (item, rules) => {
      const type = nameOf(item.type, 'type') ?? 'Default';
      if (!WRITTEN.test(type)) {
        if (SERVER_EVENT.test(type)) return NOT_A_MESSAGE;
        throw invalid('type', type, "one of Discord's, such as Default, Reply or GuildMemberJoin");
      }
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
