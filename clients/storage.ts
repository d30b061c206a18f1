import { createHash } from 'node:crypto';
import { ChatbeamError } from '../model/errors.js';
import { GoogleRest, unlessMissing } from './google-rest.js';

const VIEWER = 'roles/storage.objectViewer';
const DOWNLOAD_ATTEMPTS = 6;

const api = (): GoogleRest =>
  new GoogleRest({
    title: 'Cloud Storage',
    host: 'storage.googleapis.com',
    variable: 'STORAGE_EMULATOR_HOST',
  });

export function parseStorageUrl(url: string): { bucket: string; path: string } {
  const [, bucket, path = ''] = /^gs:\/\/([a-z\d][\w.-]{1,220}[a-z\d])(?:\/(.*))?$/.exec(url) ?? [];
  if (bucket) return { bucket, path };
  throw new ChatbeamError(`${JSON.stringify(url)} is not in Cloud Storage. Write gs://BUCKET/FOLDER.`);
}

/** It lists objects, which an account that may write them is allowed, where looking at the bucket is not. */
export async function bucketExists(bucket: string): Promise<boolean> {
  const call = {
    action: `open the bucket ${bucket}`,
    role: 'roles/storage.objectUser',
    query: { maxResults: '1' },
  };
  return (await unlessMissing(api().call(`storage/v1/b/${bucket}/o`, call))) !== undefined;
}

/** With `ifGenerationMatch` it fails with 412 unless the object has that generation, which is 0 if there is none. */
export async function upload(url: string, bytes: Uint8Array, ifGenerationMatch?: string): Promise<void> {
  const { bucket, path } = parseStorageUrl(url);
  await api().call(`upload/storage/v1/b/${bucket}/o`, {
    action: `write ${url}`,
    role: 'roles/storage.objectUser',
    method: 'POST',
    query: { uploadType: 'media', name: path, ifGenerationMatch },
    headers: {
      'content-type': 'application/octet-stream',
      'x-goog-hash': `md5=${createHash('md5').update(bytes).digest('base64')}`,
    },
    body: Buffer.from(bytes),
  });
}

export async function download(url: string): Promise<Buffer> {
  const call = { action: `read ${url}`, role: VIEWER, query: { alt: 'media' } };
  // The library gives a Blob for any type but text and JSON.
  const blob = await api().call<Blob>(objectPath(url), call);
  return Buffer.from(await blob.arrayBuffer());
}

/** One version of an object. */
export interface StoredObject {
  url: string;
  /** The number of its content, which changes when it is written again. */
  generation: string;
  size: number;
  /** Whether it was compressed on upload, as by `gcloud storage cp -Z`. `size` is then the compressed size. */
  isGzipEncoded: boolean;
}

interface RawObject {
  name: string;
  generation: string;
  size: string;
  contentEncoding?: string;
}

function toObject(bucket: string, { name, generation, size, contentEncoding }: RawObject): StoredObject {
  const isGzipEncoded = contentEncoding === 'gzip';
  return { url: `gs://${bucket}/${name}`, generation, size: Number(size), isGzipEncoded };
}

export async function findObject(url: string): Promise<StoredObject | undefined> {
  const { bucket, path } = parseStorageUrl(url);
  const call = { action: `look at ${url}`, role: VIEWER };
  const found = await unlessMissing(api().call<RawObject>(objectPath(url), call));
  return found && toObject(bucket, { ...found, name: path });
}

/** The number of an object's present content, or undefined if there is no such object. */
export async function generationOf(url: string): Promise<string | undefined> {
  return (await findObject(url))?.generation;
}

/** The objects whose URLs start with `start`, or undefined if there is no such bucket. */
export async function listObjects(
  start: string,
  { isDeep = true } = {},
): Promise<StoredObject[] | undefined> {
  const { bucket, path: prefix } = parseStorageUrl(start);
  const objects: StoredObject[] = [];
  let pageToken: string | undefined;
  do {
    const query = { prefix, delimiter: isDeep ? undefined : '/', pageToken };
    const call = { action: `list ${start}`, role: VIEWER, query };
    const page = await unlessMissing(
      api().call<{ items?: RawObject[]; nextPageToken?: string }>(`storage/v1/b/${bucket}/o`, call),
    );
    if (!page) return undefined;
    for (const item of page.items ?? []) objects.push(toObject(bucket, item));
    pageToken = page.nextPageToken;
  } while (pageToken);
  return objects;
}

/** The stored bytes from `start` up to `end`, of that very version. A cut connection is tried again. */
export async function readRange(
  { url, generation }: StoredObject,
  start: number,
  end: number,
  signal?: AbortSignal,
): Promise<Buffer> {
  const reading = api().call<Buffer>(objectPath(url), {
    action: `read ${url}`,
    role: VIEWER,
    query: { alt: 'media', generation },
    // Unless the client accepts gzip, Google unpacks an encoded object, and ignores the range.
    headers: { range: `bytes=${start}-${end - 1}`, 'accept-encoding': 'gzip' },
    length: end - start,
    attempts: DOWNLOAD_ATTEMPTS,
    signal,
  });
  const bytes = await unlessMissing(reading);
  if (bytes) return bytes;
  throw new ChatbeamError(`Cannot read all of ${url}: it was replaced or deleted meanwhile. Run again.`);
}

export async function deleteObject(url: string): Promise<void> {
  const call = { action: `delete ${url}`, role: 'roles/storage.objectUser', method: 'DELETE' as const };
  await unlessMissing(api().call(objectPath(url), call));
}

function objectPath(url: string): string {
  const { bucket, path } = parseStorageUrl(url);
  return `storage/v1/b/${bucket}/o/${encodeURIComponent(path)}`;
}
