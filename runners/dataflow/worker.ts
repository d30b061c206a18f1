import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { retry } from '../../model/backoff.js';
import { ChatbeamError, describeError } from '../../model/errors.js';
import { CODE_OPTION } from '../worker-code.js';

/** The job's option that names the staged value of `CODE_OPTION`. The file's name is its SHA-256. */
export const CODE_URL_OPTION = 'chatbeam_code_url';
/** The job's option that lists `VARIABLE=VERSION,...`, with names from Secret Manager. */
export const SECRETS_OPTION = 'chatbeam_secrets';

export function sha256(bytes: Uint8Array): string {
  return createHash('sha256').update(bytes).digest('hex');
}

/**
 * Sets the variables that a job keeps in Secret Manager, and returns its `CODE_OPTION`, staged or not. The job's
 * budgets go beside its staged code, in a folder that an update or a later job of that name has too.
 */
export async function fetchStaged(option: (name: string) => unknown): Promise<unknown> {
  const [secrets, url] = [option(SECRETS_OPTION), option(CODE_URL_OPTION)];
  if (typeof secrets === 'string') {
    const { readSecret } = await import('../../clients/secret-manager.js');
    const pairs = secrets.split(',').map((pair) => pair.split('='));
    await Promise.all(
      pairs.map(
        async ([variable, version]) =>
          (process.env[variable] = await retryOutages(() => readSecret(version))),
      ),
    );
  }
  if (typeof url !== 'string') return option(CODE_OPTION);
  (await import('../../clients/budget.js')).shareBudgetsIn(posix.dirname(url));
  const { download } = await import('../../clients/storage.js');
  const code = await retryOutages(() => download(url));
  if (url.endsWith(sha256(code))) return code.toString();
  throw new ChatbeamError(`${url} has changed since the job was submitted. Submit it again.`);
}

/** A worker loads once, so giving up in an outage would fail its bundles long after that had ended. */
async function retryOutages<Result>(call: () => Promise<Result>): Promise<Result> {
  const { Outage } = await import('../../clients/google-rest.js');
  return retry(call, {
    retryIf: (error) => error instanceof Outage,
    onRetry: (error) => console.error(`This worker is waiting to start: ${describeError(error)}`),
  });
}
