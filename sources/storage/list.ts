import { uncheckedIfDenied } from '../../clients/google-rest.js';
import { findObject, listObjects, parseStorageUrl, type StoredObject } from '../../clients/storage.js';
import { ChatbeamError } from '../../model/errors.js';

const WILDCARDS = /\*\*\/|\*+|\?|\[[^\]/]+\]|\{[^{}]*,[^{}]*\}/g;

/**
 * The objects that a URL stands for, of which there is at least one. It names an object, else a folder, else
 * it is a glob. That order lets a name hold brackets, as the names of downloaded chats do.
 */
export async function findObjects(url: string): Promise<StoredObject[]> {
  const { bucket, path } = parseStorageUrl(url);
  const named = path && !path.endsWith('/') && (await findObject(url));
  if (named) return [named];

  const folder = url.replace(/\/?$/, '/');
  const inFolder = await filesFrom(folder, bucket);
  if (inFolder.length > 0) return inFolder;

  const at = url.search(WILDCARDS);
  if (at >= 0) {
    const [start, glob] = [url.slice(0, at), url.slice(at)];
    const pattern = patternOf(glob);
    const candidates = await filesFrom(start, bucket, /\/|\*\*/.test(glob));
    const matches = candidates.filter((object) => pattern.test(object.url.slice(at)));
    if (matches.length > 0) return matches;
  }
  const hint = at >= 0 ? ' A * stays within one folder, and ** goes below it.' : '';
  throw new ChatbeamError(
    `No file matches ${url}.${hint} See what is there with \`gcloud storage ls gs://${bucket}\`.`,
  );
}

export async function checkObjects(url: string): Promise<void> {
  await findObjects(url).catch(uncheckedIfDenied);
}

/** As in a folder on disk: in the same order, and without hidden files or the objects that stand for folders. */
async function filesFrom(start: string, bucket: string, isDeep = true): Promise<StoredObject[]> {
  const objects = await listObjects(start, { isDeep });
  if (!objects) {
    throw new ChatbeamError(
      `The bucket ${bucket} does not exist. Check its name with \`gcloud storage buckets list\`.`,
    );
  }
  const order = ({ url }: StoredObject): string => url.replaceAll('/', '\0');
  return objects
    .filter(({ url }) => !url.endsWith('/') && !url.includes('/.', start.length - 1))
    .sort((a, b) => (order(a) < order(b) ? -1 : 1));
}

function patternOf(glob: string): RegExp {
  try {
    return new RegExp(`^${sourceOf(glob)}$`, 'su');
  } catch {
    throw new ChatbeamError(`${glob} is not a glob. Write a range in rising order, as in [0-9].`);
  }
}

function sourceOf(glob: string): string {
  return glob.replace(new RegExp(`(${WILDCARDS.source})|[$()*+.?[\\\\\\]^{|}]`, 'g'), (text, wildcard) => {
    if (!wildcard) return `\\${text}`;
    if (text === '**/') return '(?:.*/)?';
    if (text[0] === '*') return text === '*' ? '[^/]*' : '.*';
    if (text === '?') return '[^/]';
    const inner = text.slice(1, -1);
    if (text[0] === '{') return `(?:${inner.split(',').map(sourceOf).join('|')})`;
    return `(?!/)[${inner.replaceAll('\\', '\\\\').replace(/^!/, '^')}]`;
  });
}
