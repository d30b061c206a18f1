import { get as getPlain, type IncomingMessage } from 'node:http';
import { get as getSecure } from 'node:https';
import { gunzipSync } from 'node:zlib';
import { describeError, errorCode } from '../../model/errors.js';

/** Before and after decompression. A set of 1,000 emotes from 7TV takes about 2 MiB. */
const MAX_BYTES = 16 * 1024 * 1024;
const TOO_LARGE = `its answer is over ${MAX_BYTES / 2 ** 20} MiB`;

/** A lookup that failed. `status` is undefined when there was no whole answer. */
export class LookupError extends Error {
  constructor(
    message: string,
    readonly status?: number,
  ) {
    super(message);
  }
}

export interface RequestOptions {
  signal: AbortSignal;
  /** For the whole answer, in milliseconds. */
  timeout: number;
  headers?: Record<string, string>;
}

/** The JSON at an address, or undefined if there is nothing there. */
export async function getJson(url: string, options: RequestOptions): Promise<unknown> {
  let answer: Answer;
  try {
    // A server may close an idle connection just as it is used again.
    answer = await download(url, options).catch((error: unknown) => {
      if (errorCode(error) === 'ECONNRESET') return download(url, options);
      throw error;
    });
  } catch (error) {
    throw error instanceof LookupError ? error : new LookupError(describeError(error));
  }
  const { response, body } = answer;
  if (response.statusCode === 404) return undefined;
  if (response.statusCode !== 200) {
    throw new LookupError(`it answered with status ${response.statusCode}`, response.statusCode);
  }
  try {
    const isPacked = response.headers['content-encoding'] === 'gzip';
    return JSON.parse((isPacked ? gunzipSync(body, { maxOutputLength: MAX_BYTES }) : body).toString());
  } catch (error) {
    throw new LookupError(
      errorCode(error) === 'ERR_BUFFER_TOO_LARGE' ? TOO_LARGE : 'its answer is not JSON',
      200,
    );
  }
}

interface Answer {
  response: IncomingMessage;
  body: Buffer;
}

/** Not `fetch`, whose attempt to connect outlives an abort, and keeps a run with no network from exiting. */
function download(url: string, { signal, timeout, headers }: RequestOptions): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const get = url.startsWith('http:') ? getPlain : getSecure;
    const request = get(url, {
      signal,
      headers: { 'accept-encoding': 'gzip', 'user-agent': 'chatbeam', ...headers },
    });
    const giveUp = (error: Error): void => {
      reject(error);
      request.destroy();
    };
    const timer = setTimeout(() => giveUp(new LookupError('it did not answer in time')), timeout);
    request.on('close', () => clearTimeout(timer));
    request.on('error', reject);
    request.on('response', (response) => {
      const parts: Buffer[] = [];
      let size = 0;
      response.on('data', (part: Buffer) => {
        if ((size += part.length) > MAX_BYTES) giveUp(new LookupError(TOO_LARGE, 200));
        else parts.push(part);
      });
      response.on('error', reject);
      response.on('end', () => resolve({ response, body: Buffer.concat(parts) }));
    });
  });
}
