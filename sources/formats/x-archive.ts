import { normaliseName, type Message } from '../../model/message.js';
import type { FileFormat, LogFile } from './file-format.js';
import { isMessage, NOT_A_MESSAGE, type JsonObject } from './format.js';
import { splitDocument } from './json-document.js';
import { objectOf, objectsOf, tryJson } from './json.js';
import { parseRecord } from './parse.js';
import { noteJoiner } from './x-notes.js';

/** Until 2018, an archive had a Grailbird file for each month. */
const ASSIGNMENT = /^\s*(?:window\.YTD\.(\w+)\.part\d+|Grailbird\.data\.(tweets)_\d+_\d+)\s*=\s*/;
const POSTS = /^(tweets?|community_tweet)$/;
const OPEN_LIST = 0x5b;
const SEMICOLON = 0x3b;

/** The files that posts need beside them. */
export const X_SIBLINGS = ['account.js', 'note-tweet.js'];
const INDEX = /(?<=^|\/)data\/(manifest|js\/tweet_index)\.js$/;
const POST_FILES = /^data\/((tweets?|community-tweet)(-part\d+)?|js\/tweets\/\d+_\d+)\.js$/;
/** An archive's viewer, its media, and its lists of likes and the like. `tweets.csv` repeats the Grailbird files. */
const EXTRAS =
  /^(assets\/|(css|img|js|lib)\/|data\/(.*\.js$|\w+_media\w*\/|README\.txt$)|(Your archive|index)\.html$|README\.txt$|tweets\.csv$)/;

/** Of the files of a folder or zip, leaves out those that belong to an X archive and hold no posts. */
export function withoutArchiveExtras<File extends { path: string }>(files: File[]): File[] {
  const paths = files.map(({ path }) => path.replaceAll('\\', '/'));
  const roots = paths
    .filter((path) => INDEX.test(path))
    .map((path) => path.replace(INDEX, ''))
    .filter((root) =>
      paths.some((path) => path.startsWith(root) && POST_FILES.test(path.slice(root.length))),
    );
  const isExtra = (path: string): boolean => EXTRAS.test(path) && !POST_FILES.test(path);
  return files.filter(
    (_, at) => !roots.some((root) => paths[at].startsWith(root) && isExtra(paths[at].slice(root.length))),
  );
}

type Author = Pick<Message, 'userId' | 'username' | 'displayName'>;

/** A file of an X account's archive: a script that assigns a list. It is never run. */
export const xArchive: FileFormat = (head, file) => {
  const part = ASSIGNMENT.exec(head.text)?.slice(1).join('');
  if (part === undefined) return undefined;
  const hasPosts = POSTS.test(part);
  const author = hasPosts ? authorOf(file) : undefined;
  const joinNote = noteJoiner(hasPosts && !file.isSurvey ? listBeside(file, 'note-tweet.js') : []);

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
        if (isMessage(decoded)) joinNote(decoded);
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

function listBeside(file: LogFile, name: string): readonly JsonObject[] {
  const text = file.sibling(name);
  const list = tryJson(text?.replace(ASSIGNMENT, '').trimEnd().replace(/;$/, ''));
  if (text !== undefined && list === undefined)
    file.assume(`the ${name} beside it is broken, and was left out`);
  return objectsOf(list);
}

function authorOf(file: LogFile): Author | undefined {
  const [first] = listBeside(file, 'account.js');
  const { accountId, username, accountDisplayName } = objectOf(first?.account ?? first);
  if (typeof username !== 'string') return undefined;
  return {
    userId: typeof accountId === 'string' ? accountId : null,
    username: normaliseName(username),
    displayName: typeof accountDisplayName === 'string' ? accountDisplayName : null,
  };
}
