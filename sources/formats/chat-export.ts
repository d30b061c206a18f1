// Exports of a chat app: one JSON object of any size, which states its channel beside its messages.
import { isUtf8 } from 'node:buffer';
import { MAX_RECORD_BYTES } from '../../model/message.js';
import type { LogFile, Splitter } from './file-format.js';
import { NOT_A_MESSAGE, type JsonFormat } from './format.js';
import { JsonScanner } from './json-scanner.js';
import { isObject, tryJson } from './json.js';

export interface ChatExport {
  /** Matches the path of each object that is one chat, with its `messages`. */
  chats: RegExp;
  /** The keys of a chat that its messages need. */
  facts: readonly string[];
  /** `facts` is filled as the file is read, and emptied for each chat. */
  format(facts: Map<string, unknown>): JsonFormat['decode'];
  name: string;
}

export function splitExport(file: LogFile, layout: ChatExport): Splitter {
  const facts = new Map<string, unknown>();
  const format: JsonFormat = { name: layout.name, matches: () => true, decode: layout.format(facts) };
  let chat = '';
  const scanner = new JsonScanner({
    selects(path) {
      if (!layout.chats.test(path))
        return path === `${chat}messages.*` || layout.facts.some((key) => path === chat + key);
      chat = path && `${path}.`;
      facts.clear();
      if (chat === '' && !file.isSurvey) file.metadata.chat?.forEach((value, key) => facts.set(key, value));
      return false;
    },
    onValue(path, bytes, line) {
      const value = bytes.length <= MAX_RECORD_BYTES && isUtf8(bytes) ? tryJson(bytes.toString()) : undefined;
      if (!path.endsWith('*')) {
        facts.set(path.slice(chat.length), value);
        if (chat === '' && file.isSurvey) file.metadata.chat = new Map(facts);
      } else if (isObject(value))
        file.decoded(file.objects.read(value, format) ?? NOT_A_MESSAGE, bytes, line);
      // The usual reader says what is wrong with it.
      else file.found(bytes, line);
    },
  });
  return {
    write: (block) => scanner.write(block),
    end: () => scanner.end(),
    // A tool that sorts keys puts some facts below the messages.
    get needsLookahead() {
      return chat === '' && facts.size < layout.facts.length;
    },
  };
}
