import { createHash, randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir, readFile, rename, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { publicForm } from '../../beam/secrets.js';
import { retry } from '../../model/backoff.js';
import { ChatbeamError, describeError, fileError } from '../../model/errors.js';

const MAVEN_CENTRAL = 'https://repo.maven.apache.org/maven2';
const AT_ONCE = 8;
const ATTEMPTS = 3;
const DOWNLOAD_MILLISECONDS = 600_000;

/** A file of a Maven repository, by its path there, and its SHA-256. */
export type Jar = readonly [path: string, sha256: string];

export interface FetchContext {
  warn(message: string): void;
  signal?: AbortSignal;
  env?: NodeJS.ProcessEnv;
}

function cacheFolder(env: NodeJS.ProcessEnv): string {
  if (env.CHATBEAM_CACHE_DIR) return env.CHATBEAM_CACHE_DIR;
  return join(env.XDG_CACHE_HOME || env.LOCALAPPDATA || join(homedir(), '.cache'), 'chatbeam');
}

/** Returns the jars' paths in the user's cache. Each is checked on every call, and fetched if it is missing or its checksum is wrong. */
export async function fetchJars(jars: readonly Jar[], context: FetchContext): Promise<string[]> {
  const { env = process.env } = context;
  const fileOf = ([path]: Jar): string => join(cacheFolder(env), 'maven', path);
  const missing: Jar[] = [];
  for (const jar of jars) if ((await sha256(fileOf(jar)).catch(() => '')) !== jar[1]) missing.push(jar);
  if (missing.length > 0) {
    const repository = await repositoryOf(env);
    context.warn(
      `Fetching ${missing.length} jars for Beam from ${publicForm(repository)} into ${cacheFolder(env)}.`,
    );
    const work = async (): Promise<void> => {
      for (let jar; (jar = missing.pop());) await download(repository, jar, fileOf(jar), context.signal);
    };
    const results = await Promise.allSettled(
      Array.from({ length: AT_ONCE }, () => work().finally(() => (missing.length = 0))),
    );
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }
  return jars.map(fileOf);
}

/** `CHATBEAM_MAVEN_MIRROR`, or else the mirror of Central in the user's Maven settings. */
async function repositoryOf(env: NodeJS.ProcessEnv): Promise<string> {
  const settings = await readFile(join(env.HOME ?? homedir(), '.m2', 'settings.xml'), 'utf8').catch(() => '');
  const mirrors = settings.replace(/<!--.*?-->/gs, '').match(/<mirror>.*?<\/mirror>/gs) ?? [];
  const field = (mirror: string, name: string) =>
    new RegExp(`<${name}>(.*?)</`, 's').exec(mirror)?.[1].trim();
  const mirror = mirrors.find((found) => {
    const targets = field(found, 'mirrorOf')?.split(/\s*,\s*/) ?? [];
    return (
      !targets.includes('!central') && ['central', '*', 'external:*'].some((name) => targets.includes(name))
    );
  });
  const url = env.CHATBEAM_MAVEN_MIRROR || (mirror && field(mirror, 'url')) || MAVEN_CENTRAL;
  if (!/^https?:\/\//.test(url) || !URL.canParse(url)) {
    throw new ChatbeamError(
      'The Maven mirror is not a web address. Set CHATBEAM_MAVEN_MIRROR to https://HOST/PATH.',
    );
  }
  return url.replace(/\/+$/, '');
}

async function sha256(file: string): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(file)) hash.update(chunk as Buffer);
  return hash.digest('hex');
}

/** The file appears whole and checked, or not at all, even when two runs fetch it at once. */
async function download(
  repository: string,
  [path, expected]: Jar,
  file: string,
  signal?: AbortSignal,
): Promise<void> {
  const failure = (problem: string): ChatbeamError =>
    new ChatbeamError(
      `Cannot fetch ${basename(path)} from ${publicForm(repository)}: ${problem}. ` +
        'Set CHATBEAM_MAVEN_MIRROR to a mirror of Maven Central that has it.',
    );
  await mkdir(dirname(file), { recursive: true }).catch((error: unknown) => {
    throw fileError('make the cache folder', dirname(file), error);
  });
  const partial = `${file}.${randomUUID()}.partial`;
  try {
    await retry(() => save(`${repository}/${path}`, partial, signal), { attempts: ATTEMPTS, signal }).catch(
      (error: Error) => {
        signal?.throwIfAborted();
        throw failure(describeError(error.cause ?? error));
      },
    );
    if ((await sha256(partial)) !== expected) throw failure('its checksum is not the pinned one');
    await rename(partial, file);
  } finally {
    await rm(partial, { force: true });
  }
}

async function save(address: string, file: string, signal?: AbortSignal): Promise<void> {
  const url = new URL(address);
  const login =
    url.username && Buffer.from(decodeURIComponent(`${url.username}:${url.password}`)).toString('base64');
  url.username = url.password = '';
  const response = await fetch(url, {
    headers: login ? { authorization: `Basic ${login}` } : {},
    signal: AbortSignal.any([AbortSignal.timeout(DOWNLOAD_MILLISECONDS), ...(signal ? [signal] : [])]),
  });
  if (!response.ok) {
    await response.body?.cancel();
    const isFinal = response.status < 500 && response.status !== 429;
    throw new (isFinal ? ChatbeamError : Error)(`it answered ${response.status}`);
  }
  await pipeline(response.body!, createWriteStream(file));
}
