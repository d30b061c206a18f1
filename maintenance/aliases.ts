import type { Identity } from '../sinks/stores/store.js';

/**
 * Some logins or ids, in any case, with the ids stored with them, and those ids' other logins. A login that
 * has also been somebody else's is left out, unless it was given.
 */
export async function withAliases(
  given: readonly string[],
  identities: (lowerCase: string[]) => Promise<Identity[]>,
): Promise<string[]> {
  const lookUp = async (names: Iterable<string>): Promise<Identity[]> => {
    const lowerCase = [...names].map((name) => name.toLowerCase());
    return lowerCase.length > 0 ? identities(lowerCase) : [];
  };
  const names = new Set(given.flatMap((name) => [name, name.toLowerCase()]));
  const ids = new Set((await lookUp(names)).flatMap(([, id]) => id || []));
  const logins = new Set(
    (await lookUp(ids)).flatMap(([login, id]) => (login && ids.has(id!) && !names.has(login) ? login : [])),
  );
  for (const [login, id] of await lookUp(logins)) if (id && !ids.has(id)) logins.delete(login!);
  return [...new Set([...names, ...ids, ...logins])];
}
