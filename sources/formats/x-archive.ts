import { normaliseName, type Message } from '../../model/message.js';
import type { FileFormat, LogFile } from './file-format.js';
import { isMessage, NOT_A_MESSAGE } from './format.js';
import { splitDocument } from './json-document.js';
import { objectOf, objectsOf, parseJson } from './json.js';
import { parseRecord } from './parse.js';

const ASSIGNMENT = /^\s*window\.YTD\.(\w+)\.part\d+\s*=\s*/;
const POSTS = /^(tweets?|community_tweet)$/;
const OPEN_LIST = 0x5b;
const SEMICOLON = 0x3b;

type Author = Pick<Message, 'userId' | 'username' | 'displayName'>;

/** A file of an X account's archive: a script that assigns a list. It is never run. */
export const xArchive: FileFormat = (head, file) => {
  const part = ASSIGNMENT.exec(head.text)?.[1];
  if (part === undefined) return undefined;
  const hasPosts = POSTS.test(part);
  const author = hasPosts ? authorOf(file) : undefined;

  const list = splitDocument((record, line) => {
    const bytes = record as Buffer;
    if (bytes[0] === SEMICOLON) return;
    // Likes, followers and direct messages are not the account's posts, and are private: none is passed on.
    if (!hasPosts) return file.decoded(NOT_A_MESSAGE, '', line);
    parseRecord(
      bytes,
      (decoded) => {
        if (isMessage(decoded) && decoded.username === null) {
          if (author) Object.assign(decoded, author);
          else file.assume('its posts have no author, since no account.js lies beside it');
        }
        file.decoded(decoded, bytes, line);
      },
      file.objects,
    );
  });
  let isInList = false;
  return {
    write(block) {
      const start = isInList ? 0 : block.indexOf(OPEN_LIST);
      isInList = start >= 0;
      if (isInList) list.write(block.subarray(start));
    },
    end: () => list.end(),
  };
};

function authorOf(file: LogFile): Author | undefined {
  const [first] = objectsOf(
    tryJson(file.sibling('account.js')?.replace(ASSIGNMENT, '').trimEnd().replace(/;$/, '')),
  );
  const { accountId, username, accountDisplayName } = objectOf(first?.account ?? first);
  if (typeof username !== 'string') return undefined;
  return {
    userId: typeof accountId === 'string' ? accountId : null,
    username: normaliseName(username),
    displayName: typeof accountDisplayName === 'string' ? accountDisplayName : null,
  };
}

function tryJson(text = ''): unknown {
  try {
    return parseJson(text);
  } catch {
    return undefined;
  }
}
