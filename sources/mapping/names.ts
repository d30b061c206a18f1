import { memoize } from '../formats/calendar.js';
import { UnknownFormatError } from '../formats/file-format.js';

/** Each field's usual column names, the likeliest first, without case, spaces or punctuation. */
const USUAL_NAMES = {
  text: 'text fulltext message messagetext tweettext tweet rawcontent content body messagebody comment commenttext msg chatmessage chat sentimenttext originaltweet textoriginal',
  id: 'idstr tweetid statusid messageid msgid commentid postid id ids',
  ts: 'ts timestamp createdat tweetcreated tweetcreatedat datetime timestamputc createdutc sentat postedat publishedat created time date tweetat',
  date: 'date day',
  zone: '',
  channel: 'channel channelname channellogin streamer broadcaster room',
  user: 'username userlogin login screenname userscreenname authorusername user author authorname handle commenter commentername sender chatter nick name displayname authordisplayname',
  user_id: 'userid useridstr authorid commenterid',
  display_name: 'displayname authordisplayname',
  channel_id: 'channelid roomid',
  platform: 'platform',
  kind: 'kind',
  lang: 'lang language',
  followers:
    'followers followerscount followercount userfollowers userfollowerscount authorpublicmetricsfollowerscount',
  reply_to: 'replyto inreplytostatusid inreplytotweetid',
  shared_from: 'sharedfrom',
  bits: 'bits',
  notice_type: 'noticetype',
  video_id: 'videoid vodid',
  video_offset: 'videooffset offset offsetseconds contentoffsetseconds timeinseconds',
  emote_ranges: '',
};

export type Field = keyof typeof USUAL_NAMES;
export const FIELDS = Object.keys(USUAL_NAMES) as Field[];

/** The column index of each field that a table has. */
export type Columns = Partial<Record<Field, number>>;
export type Named = Readonly<Record<string, string>>;

export const usualNames = memoize((field: Field): string[] => USUAL_NAMES[field].split(' ').filter(Boolean));

export const plainName = memoize((name: string): string =>
  name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/\(utc\)|[^\p{L}\p{N}]/gu, ''),
);

/** Finds columns by their usual names alone, to tell a header from other rows. `named` wins: a name, a number from 1, or nothing to leave a field out. */
export function findColumns(header: readonly string[], named: Named = {}): Columns {
  const names = header.map(plainName);
  const taken = Object.values(named).map((name) => indexOfColumn(name, header));
  const columns: Columns = {};
  for (const field of FIELDS) {
    const places = Object.hasOwn(named, field)
      ? [indexOfColumn(named[field], header)]
      : usualNames(field)
          .map((name) => names.indexOf(name))
          .filter((place) => !taken.includes(place));
    const place = places.find((candidate) => candidate >= 0);
    if (place !== undefined) columns[field] = place;
  }
  return columns;
}

/** Throws an `UnreadableFileError` if there is no text, or a column that the user named is missing. */
export function checkColumns(columns: Columns, header: readonly string[], named: Named = {}): void {
  const missing = FIELDS.find((field) => named[field] && columns[field] === undefined);
  if (!missing && columns.text !== undefined) return;
  const problem = missing
    ? `it has no column "${named[missing]}"`
    : 'none of its columns is named like a text';
  const list = header
    .slice(0, 20)
    .map((name) => JSON.stringify(name.trim().slice(0, 30)))
    .join(', ');
  throw new UnknownFormatError(
    `${problem}. Give --columns ${missing ?? 'text'}=NAME, with the name or number of one of ${list}`,
  );
}

/** The place of a column that the user named, or -1. */
export function indexOfColumn(name: string, header: readonly string[]): number {
  if (name === '') return -1;
  const exact = header.indexOf(name);
  if (exact >= 0) return exact;
  if (/^\d+$/.test(name)) return Number(name) <= header.length ? Number(name) - 1 : -1;
  return header.map(plainName).indexOf(plainName(name));
}
