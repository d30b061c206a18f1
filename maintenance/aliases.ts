// From the names that `forget` is given to the people whom they mean.
import { ChatbeamError } from '../model/errors.js';
import type { Account, Identity, User } from '../model/events.js';

/** The identities whose login, or whose id in lower case, is one of some names. */
type LookUp = (lowerCase: string[]) => Promise<Identity[]>;

export interface Person {
  /** For people to read, such as `twitch:mira (id 7)`. */
  label: string;
  /** False if no store has a message or moderation event of theirs. */
  isStored: boolean;
  /** What to erase, and keep out. */
  users: User[];
}

/** One way to read a name. `did:plc:abc` could be an id, or `plc:abc` on the platform `did`. */
interface Reading {
  platform?: string;
  columns: Account['column'][];
  name: string;
}

/** Finds the one person that each name means. Erasure is final, so a name that fits several is an error. */
export async function findPeople(names: readonly string[], lookUp: LookUp): Promise<Person[]> {
  const people: Person[] = [];
  for (const name of names) {
    const person = await findPerson(name.trim(), lookUp);
    // `a,b` is two names, unless somebody is called that. `Doe, Jane` is always one.
    const isList = !person.isStored && name.includes(',') && !/\s/.test(name);
    people.push(...(isList ? await findPeople(name.split(',').filter(Boolean), lookUp) : [person]));
  }
  return people;
}

async function findPerson(given: string, lookUp: LookUp): Promise<Person> {
  const readings = readingsOf(given);
  if (readings.some(({ name }) => name === ''))
    throw new ChatbeamError(`"${given}" names nobody. Give --user a login or a user id.`);
  const candidates = await lookUp(readings.map(({ name }) => name.toLowerCase()));
  const matches = distinctPeople(candidates.filter((one) => readings.some((reading) => fits(reading, one))));
  // Ids can differ by case alone.
  const exact = matches.filter(([, , id]) => readings.some(({ name }) => name === id));
  const differsByCase = ([platform, login, id]: Identity): boolean =>
    exact.some(
      (one) => one[0] === platform && one[2] !== id && one[2]!.toLowerCase() === id?.toLowerCase(),
    ) && !readings.some(({ name }) => name.toLowerCase() === login);
  const [match, ...others] = matches.filter((one) => !differsByCase(one));
  if (others.length > 0) {
    const choices = [match, ...others].map(([platform, login, id]) =>
      id ? `${platform ?? ''}:id:${id} (${login ?? 'no login'})` : `${platform ?? ''}:@${login}`,
    );
    throw new ChatbeamError(
      `"${given}" could be ${choices.sort().join(' or ')}. Nothing was erased. Give --user each one that you mean.`,
    );
  }
  if (!match) return { label: given, isStored: false, users: readings.flatMap(unseenUsers) };

  const [platform, , id] = match;
  const logins = id ? await loginsOf(match, lookUp) : [match[1]!];
  const users: User[] = logins.map((name) => ({ platform: platform ?? '', column: 'username', name }));
  if (id) users.push({ platform: platform ?? '', column: 'user_id', name: id });
  // A login given with no platform is erased wherever it stands, as long as nobody else has it.
  const bare = readings[0].name.toLowerCase();
  if (logins.includes(bare) && !/^\d+$/.test(bare) && distinctPeople(candidates).length === 1)
    users.push(bare);
  const called = (logins.length > 0 ? logins : [match[1] ?? id]).map((name) =>
    platform ? `${platform}:${name}` : name,
  );
  return { label: called.join(', ') + (id ? ` (id ${id})` : ''), isStored: true, users };
}

/** `[PLATFORM:][@|id:]NAME`, where an empty platform stands for messages that have none. */
function readingsOf(given: string): Reading[] {
  const read = (text: string, platform?: string): Reading => {
    const [, mark, name] = /^(@|id:)?(.*)$/s.exec(text)!;
    const columns: Reading['columns'] = mark
      ? [mark === '@' ? 'username' : 'user_id']
      : ['username', 'user_id'];
    return { platform, columns, name };
  };
  const [, platform, rest] = /^(?!id:|@)([^:]*):(.*)$/s.exec(given) ?? [];
  return platform === undefined ? [read(given)] : [read(given), read(rest, platform.toLowerCase())];
}

function fits({ platform, columns, name }: Reading, [stored, login, id]: Identity): boolean {
  if (platform !== undefined && platform !== (stored ?? '').toLowerCase()) return false;
  return columns.some((column) => (column === 'username' ? login : id?.toLowerCase()) === name.toLowerCase());
}

/** One identity for each id on a platform, and for each login that has never had an id there. */
function distinctPeople(identities: Identity[]): Identity[] {
  const hasId = ([platform, login]: Identity): boolean =>
    identities.some((other) => other[0] === platform && other[1] === login && other[2]);
  const people = identities.filter((one) => one[2] || !hasId(one));
  return [...new Map(people.map((one) => [JSON.stringify([one[0], one[2] || [one[1]]]), one])).values()];
}

/** An id's logins, but for any that another id has had on that platform. */
async function loginsOf([platform, , id]: Identity, lookUp: LookUp): Promise<string[]> {
  const here = async (names: string[]): Promise<Identity[]> =>
    names.length > 0 ? (await lookUp(names)).filter((one) => one[0] === platform) : [];
  const own = (await here([id!.toLowerCase()])).flatMap(([, login, other]) => (other === id && login) || []);
  const logins = new Set(own);
  for (const [, login, other] of await here([...logins])) if (other && other !== id) logins.delete(login!);
  return [...logins].sort();
}

/** What keeps out somebody whom no store knows. */
function unseenUsers({ platform, columns, name }: Reading): User[] {
  if (platform === undefined) return [name, name.toLowerCase()];
  return columns.map((column) => ({
    platform,
    column,
    name: column === 'username' ? name.toLowerCase() : name,
  }));
}
