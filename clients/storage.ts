import { createHash } from 'node:crypto';
import { ChatbeamError } from '../model/errors.js';
import { GoogleRest, unlessMissing } from './google-rest.js';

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
  const { bucket, path } = parseStorageUrl(url);
  const call = { action: `read ${url}`, role: 'roles/storage.objectViewer', query: { alt: 'media' } };
  // The library gives a Blob for any type but text and JSON.
  const blob = await api().call<Blob>(`storage/v1/b/${bucket}/o/${encodeURIComponent(path)}`, call);
  return Buffer.from(await blob.arrayBuffer());
}

/** The number of an object's present content, or undefined if there is no such object. */
export async function generationOf(url: string): Promise<string | undefined> {
  const { bucket, path } = parseStorageUrl(url);
  const call = { action: `look at ${url}`, role: 'roles/storage.objectViewer' };
  const asking = api().call<{ generation: string }>(
    `storage/v1/b/${bucket}/o/${encodeURIComponent(path)}`,
    call,
  );
  return (await unlessMissing(asking))?.generation;
}
