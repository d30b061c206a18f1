// Which columns could hold which field, going by their names alone.
import { memoize } from '../formats/calendar.js';
import { FIELDS, plainName, usualNames, type Field } from './names.js';

export interface Candidate {
  place: number;
  /** The name as it was matched, such as `userlogin` for `data.author.login`. */
  name: string;
  /** Lower is likelier. */
  rank: number;
  /** Whether the name only resembles a usual one, so that the values must bear it out. */
  isNear: boolean;
}

const NEAR_RANK = 100;
const PERSON = 'user|author|sender|from|commenter|chatter|owner|member|account|creator|poster|speaker';
const SUBJECT = 'message|msg|tweet|post|comment|chat|status';

/** Ids and channels have no near names: a wrong guess at either would merge or split messages. */
const NEAR_NAMES: Partial<Record<Field, RegExp>> = {
  text: new RegExp(
    `^(${SUBJECT}|raw|full|original|rendered)*(text|contents?|body|message|tweets|comments)(raw|display)?$`,
  ),
  ts: new RegExp(
    `^(?=.*(time|date|ts|created|posted|sent|published|received|epoch|when))(${SUBJECT}|event|tmi|time|stamp|date|ts|created?|creation|posted|sent|send|publish(ed)?|received|when|at|on|utc|gmt|local|iso|unix|epoch|ms|msec|millis|usec|seconds){1,5}$`,
  ),
  user: new RegExp(
    `^((${SUBJECT})?(${PERSON}){1,2}(name|login|handle|screenname|nick|channelname)?|nickname|postedby)$`,
  ),
  user_id: new RegExp(`^((${PERSON}){1,2}(channel)?id(str)?|uid)$`),
  display_name: new RegExp(`^(${PERSON})?(displayname|nickname|fullname|name)$`),
  followers: new RegExp(`^(${PERSON}|num|n)?followers?(count)?$`),
  reply_to: /^((in)?reply(to|parent)(message|msg|status|tweet|post)?id(str)?|referencemessageid|parentid)$/,
  video_offset: /^(video|vod|content)?offset(time)?(s|secs?|seconds|ms|msec|millis)?$/,
  zone: /^(timezone|tz|zone|utcoffset|tzoffset)$/,
  emote_ranges: /^(emotes|emoteranges|emotestag)$/,
};

/** What the keys of an object that describes the author stand for. */
const OF_PERSON: [RegExp, string][] = [
  [/^(username|login|screenname|handle)$/, 'userlogin'],
  [/^id(str)?$/, 'userid'],
  [/^(displayname|nickname)$/, 'displayname'],
];
const IS_PERSON = new RegExp(`^(${PERSON})$`);
/** Objects whose text is not the record's own. */
const NOT_THE_MESSAGE = new RegExp(`error|retweet|quote|repl|parent|referenc|pinned|attach|${PERSON}`, 'i');

/** Names of times other than when a message was posted. */
const OTHER_TIME = new RegExp(
  `${PERSON}|profile|join|regist|birth|since|edit|updat|modif|delet|expir|scrap|crawl|collect|fetch|retriev|extract|export|import|insert|process|start|end|last|retweet|quote|repl|parent`,
  'i',
);

const fieldsNamed = memoize((name: string): { field: Field; rank: number }[] =>
  FIELDS.flatMap((field) => {
    const rank = usualNames(field).indexOf(name);
    return rank >= 0 ? { field, rank } : NEAR_NAMES[field]?.test(name) ? { field, rank: NEAR_RANK } : [];
  }),
);

const spell = memoize((path: string): string => {
  const keys = path.split('.').map(plainName);
  if (keys.length !== 2 || !IS_PERSON.test(keys[0])) return keys.join('');
  // Joined, `user.name` would pass for a login.
  if (keys.join('') === 'username') return 'user';
  return OF_PERSON.find(([pattern]) => pattern.test(keys[1]))?.[1] ?? keys.join('');
});

export function mayNameField(key: string): boolean {
  return key.includes('.') || fieldsNamed(spell(key)).length > 0;
}

/** The columns that could hold the text. One inside another object, such as `data.body`, is a near match. */
export function textCandidates(names: readonly string[]): Candidate[] {
  const candidates = names.flatMap((path, place): Candidate[] => {
    const keys = path.split('.');
    const depths =
      keys.length > 1 && !NOT_THE_MESSAGE.test(keys.slice(0, -1).join()) ? [0, keys.length - 1] : [0];
    return depths.flatMap((depth) => match(keys, depth, place).filter(({ field }) => field === 'text'));
  });
  const paths = candidates.map(({ place }) => names[place].split('.'));
  return candidates.filter((_, at) => !isInCollection(paths[at], paths)).sort((a, b) => a.rank - b.rank);
}

/** Whether a text is one of many records that are stored by key, as `17.text` is beside `18.text`. */
function isInCollection(keys: string[], all: string[][]): boolean {
  if (keys.length < 2) return false;
  const alike = all.filter(
    (other) =>
      other.length === keys.length && other.every((key, at) => at === keys.length - 2 || key === keys[at]),
  );
  return alike.length > (/\d/.test(keys.at(-2)!) ? 1 : 2);
}

/** Each field's candidates, likeliest first. The keys beside a nested text count as if they were at the top. */
export function candidatesBeside(names: readonly string[], text = ''): Map<Field, Candidate[]> {
  const parents = text.split('.').slice(0, -1);
  const byField = new Map<Field, Candidate[]>();
  names.forEach((path, place) => {
    const keys = path.split('.');
    let shared = 0;
    while (shared < keys.length - 1 && keys[shared] === parents[shared]) shared++;
    for (const depth of new Set([0, shared])) {
      for (const one of match(keys, depth, place))
        byField.set(one.field, [...(byField.get(one.field) ?? []), one]);
    }
  });
  for (const candidates of byField.values()) candidates.sort((a, b) => a.rank - b.rank);
  return byField;
}

/** The columns that could hold the time if none is named like one, as in another language. */
export function unnamedTimes(names: readonly string[]): number[] {
  return names.flatMap((name, place) => (name.includes('.') || OTHER_TIME.test(name) ? [] : place));
}

/** Matches a path without its first `depth` keys. */
function match(keys: string[], depth: number, place: number): (Candidate & { field: Field })[] {
  const name = spell(keys.slice(depth).join('.'));
  return fieldsNamed(name).map(({ field, rank }) => ({
    field,
    place,
    name,
    rank: rank + 2 * NEAR_RANK * depth,
    isNear: rank === NEAR_RANK || depth > 0,
  }));
}
