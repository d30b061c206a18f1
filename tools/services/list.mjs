// The services: each module NAME.mjs of this folder that exports `NAME`. Each has:
// - `name` for --only, `title` for people, and `pins`: the texts whose change calls for a new install;
// - `install({ folder, home, log })`, which fills a folder that is renamed to `home` afterwards;
// - `start({ folder, log })`, which returns the variables by which tests find it;
// - `check(variables)`, if it has something to check once the tests have ended. It throws a `ServiceError`;
// - `restart()`, if it can come back with its data after it was killed;
// - `furnish(variables)`, if people can try it out. That creates something to use, and returns the `env`
//   that points chatbeam at it, with its URL as a `topic`, `input` or `output`.
import { readdirSync } from 'node:fs';

const names = readdirSync(new URL('.', import.meta.url))
  .flatMap((file) => /^([a-z]+)\.mjs$/.exec(file)?.[1] ?? [])
  .filter((name) => name !== 'main' && name !== 'list');

export const SERVICES = (
  await Promise.all(names.map(async (name) => (await import(`./${name}.mjs`))[name]))
).filter((service) => service?.start);
