import { ChatbeamError } from '../model/errors.js';
import { SECRET_NAMES } from '../model/options.js';

/** Secrets by the name of the variable in which a worker finds each. */
export type Secrets = Readonly<Record<string, string | undefined>>;

const MARK = '$secret';
const URL_START = /^[a-z][a-z\d+]*:\/\//i;
const PASSWORD = /^[^/]*\/\/[^/:]*:.*@|[?&][^=&]*(password|secret|token|key|pwd|properties)[^=&]*=/is;
/**
 * The names of step options that hold a URL. A URL in any other option may be a rule about links, so it is a
 * secret only if it matches `LOGIN`.
 */
const ADDRESS_OPTION = /(url|uri|input|output|endpoint|from|hook)s?$/i;
const LOGIN =
  /^[a-z][a-z\d+]*:\/\/([^/:\s]*:[^/\s]*@|\S*[?&][^=&\s]*(password|pwd|secret|token|api_?key|properties)=)/i;
/** The name of an option whose whole value is a secret, in camel or snake case. */
export const SECRET_OPTION = /(password|passwd|secret|token|credentials?|(api|access|private|secret)_?key)$/i;
const VARIABLE = 'CHATBEAM_SECRET_';

/** Whether a URL holds a secret. Any HTTP URL does, since a webhook's path is its credential. */
function holdsSecret(url: string): boolean {
  const address = url.replace(/^[a-z]+:(?=https?:)/i, '');
  return URL_START.test(address) && (/^https?:/i.test(address) || PASSWORD.test(address));
}

/** A URL without its secrets, which still identifies it in messages. */
export function publicForm(url: string): string {
  if (!holdsSecret(url)) return url;
  const web = /^((?:[a-z]+:)?https?:\/\/)(?:[^/]*@)?([^/?#]*)/i.exec(url);
  if (web) return web[1] + web[2];
  return url.replace(/\?[^?]*=.*/s, (query) => (PASSWORD.test(query) ? '' : query)).replace(/\/\/.*@/s, '//');
}

/** Describes the secret that a variable from `conceal` must hold, without revealing it. */
export function describeSecret(variable: string, value: string): string {
  return describe(variable, holdsSecret(value) ? publicForm(value) : undefined);
}

function describe(variable: string, address: string | undefined): string {
  if (address !== undefined) return `the whole URL of ${address}`;
  return `the value of the step option ${variable.slice(VARIABLE.length).replace(/^\d+_/, '')}`;
}

/**
 * Replaces each secret in an operator's payload with a reference to it, and adds it to `secrets`. A secret is
 * an address that holds one, or an option that is named like one or that a connector declares to be one.
 */
export function conceal(json: string, secrets: Record<string, string>): string {
  const variableOf = (value: string, suffix = ''): string => {
    const names = Object.keys(secrets);
    const name = names.find((known) => secrets[known] === value) ?? VARIABLE + (names.length + 1) + suffix;
    secrets[name] = value;
    return name;
  };
  const hide = (value: unknown): unknown =>
    typeof value === 'string' && holdsSecret(value)
      ? { [MARK]: variableOf(value), of: publicForm(value) }
      : value;
  const payload = JSON.parse(json) as { options?: unknown };
  return JSON.stringify(payload, function (this: unknown, key, value: unknown) {
    if (SECRET_NAMES.has(key) && typeof value === 'string') return { [MARK]: variableOf(value, `_${key}`) };
    if (this === payload.options && SECRET_OPTION.test(key) && typeof value === 'string' && value !== '')
      return holdsSecret(value) ? hide(value) : { [MARK]: variableOf(value, `_${key.replace(/\W/g, '_')}`) };
    if (this === payload.options && ADDRESS_OPTION.test(key))
      return Array.isArray(value) ? value.map(hide) : hide(value);
    return typeof value === 'string' && LOGIN.test(value) ? hide(value) : value;
  });
}

/** Undoes `conceal`. */
export function reveal(json: string, secrets: Secrets): string {
  if (!json.includes(MARK)) return json;
  return JSON.stringify(JSON.parse(json), (_, value: Record<string, string> | null) => {
    const name = value?.[MARK];
    if (typeof name !== 'string') return value;
    const secret = secrets[name];
    const address: string | undefined = value!.of;
    if (secret !== undefined && (address === undefined || publicForm(secret) === address)) return secret;
    throw new ChatbeamError(
      `This worker's ${name} is ${secret === undefined ? 'not set' : 'another address'}. ` +
        `Set it to ${describe(name, address)}${address ? ', with its secret' : ''}.`,
    );
  });
}
