import { ChatbeamError } from '../model/errors.js';

/** Secrets by the name of the variable in which a worker finds each. */
export type Secrets = Readonly<Record<string, string | undefined>>;

const MARK = '$secret';
const URL_START = /^[a-z][a-z\d+]*:\/\//i;
const PASSWORD = /^[^/]*\/\/[^/:]*:.*@|[?&][^=&]*(password|secret|token|key|pwd|properties)[^=&]*=/is;
/** A step's own options that hold an address. Anything else may be a rule about links, unless it has a `LOGIN`. */
const ADDRESS_OPTION = /(url|uri|input|output|endpoint|from)s?$/i;
const LOGIN = /^[a-z][a-z\d+]*:\/\/[^/:\s]*:[^/\s]*@/i;

/** A webhook's whole address is its password. */
function holdsSecret(url: string): boolean {
  const address = url.replace(/^[a-z]+:(?=https?:)/i, '');
  return URL_START.test(address) && (/^https?:/i.test(address) || PASSWORD.test(address));
}

/** Enough of a URL to tell which it is, and nothing that opens it. */
export function publicForm(url: string): string {
  if (!holdsSecret(url)) return url;
  const web = /^((?:[a-z]+:)?https?:\/\/)(?:[^/]*@)?([^/?#]*)/i.exec(url);
  if (web) return web[1] + web[2];
  return url.replace(/\?[^?]*=.*/s, (query) => (PASSWORD.test(query) ? '' : query)).replace(/\/\/.*@/s, '//');
}

/** Replaces each address in an operator's payload that holds a secret with a reference to it, and adds it to `secrets`. */
export function conceal(json: string, secrets: Record<string, string>): string {
  const hide = (value: unknown): unknown => {
    if (typeof value !== 'string' || !holdsSecret(value)) return value;
    const names = Object.keys(secrets);
    const name = names.find((known) => secrets[known] === value) ?? `CHATBEAM_SECRET_${names.length + 1}`;
    secrets[name] = value;
    return { [MARK]: name, of: publicForm(value) };
  };
  const payload = JSON.parse(json) as { options?: unknown };
  return JSON.stringify(payload, function (this: unknown, key, value: unknown) {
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
    if (secret !== undefined && publicForm(secret) === value!.of) return secret;
    throw new ChatbeamError(
      `This worker's ${name} is ${secret === undefined ? 'not set' : 'another address'}. ` +
        `Set it to the whole URL of ${value!.of}, with its secret.`,
    );
  });
}
