import { briefly, errorCode, explainer } from '../model/errors.js';

/** One of the faults that the REST API lists for a request, row or job. */
export interface Fault {
  reason?: string;
  message?: string;
}

/** gRPC's codes are all below 100, so one set of checks serves both APIs. */
const CODES = {
  invalid: [400, 3],
  unauthenticated: [401, 16],
  denied: [403, 7],
  notFound: [404, 5],
  conflict: [409, 412],
};

const REASONS: Record<string, number> = {
  invalid: 400,
  invalidQuery: 400,
  accessDenied: 403,
  billingNotEnabled: 403,
  notFound: 404,
};

/** The REST API answers 403, and sometimes 400, for these too. */
const PASSING =
  /^(quotaExceeded|(user)?rateLimitExceeded|jobRateLimitExceeded|(job)?(backend|internal)Error)$/i;

/** What the sign-in library says of credentials that are revoked, expired or broken. */
const BAD_CREDENTIALS = /invalid_(grant|client|rapt)|unauthorized_client|deleted_client/;

function faultsOf(error: unknown): Fault[] {
  const faults = (error as { errors?: unknown } | null)?.errors;
  return Array.isArray(faults) ? faults : [];
}

/** Whether either API's error is of this kind. A quota error is of none. */
export function isError(error: unknown, kind: keyof typeof CODES): boolean {
  const faults = faultsOf(error);
  if (faults.some(({ reason }) => PASSING.test(reason ?? ''))) return false;
  const code = errorCode(error) ?? REASONS[faults[0]?.reason ?? ''];
  return CODES[kind].includes(code as number);
}

/** Whether the project is a sandbox, and the call needs billing. */
export function lacksBilling(error: unknown): boolean {
  return /not allowed in the free tier|billing has not been enabled/i.test(detail(error));
}

/** A failed job's faults, in the shape of a failed request. */
export function toError(faults: readonly Fault[]): Error {
  return Object.assign(new Error(faults[0]?.message), { errors: faults });
}

/** BigQuery's own words, on one line. */
export function detail(error: unknown): string {
  const messages = new Set(faultsOf(error).flatMap(({ message }) => message ?? []));
  return briefly(messages.size > 0 ? [...messages].join(' ') : error);
}

export const explain = explainer(remedyFor, detail);

/** BigQuery calls these invalid, though the same statement succeeds later. */
const NOT_YET = /streaming buffer|could not serialize access|too many DML statements/i;

/** As `explain`, for a statement that may change rows. */
export function explainChange(error: unknown, action: string): Error {
  if (!NOT_YET.test(detail(error))) return explain(error, action);
  return new Error(`Cannot ${action} yet: ${detail(error)}.`, { cause: error });
}

function remedyFor(error: unknown): string | undefined {
  const text = detail(error);
  if (lacksBilling(error)) return 'Link a billing account to the project.';
  const [, cap] = /exceeded limit for bytes billed: (\d+)/i.exec(text) ?? [];
  if (cap) {
    const size = (Number(cap) / 1e9).toLocaleString('en-US', {
      maximumFractionDigits: 9,
      useGrouping: false,
    });
    return `Nothing was billed. Raise --max-bytes-billed above its cap of ${size}GB a statement, or read fewer days.`;
  }
  if (isError(error, 'unauthenticated') || BAD_CREDENTIALS.test(text)) {
    return 'Run `gcloud auth application-default login`, or point GOOGLE_APPLICATION_CREDENTIALS at a valid key.';
  }
  if (isError(error, 'denied') || isError(error, 'invalid')) {
    if (/has not (been used|enabled)|is disabled/i.test(text)) {
      return "Check the project's id, and run `gcloud services enable bigquery.googleapis.com bigquerystorage.googleapis.com`.";
    }
  }
  if (isError(error, 'denied')) {
    return (
      "Check the project's id, and grant this account roles/bigquery.dataEditor on the dataset " +
      '(dataViewer, to read only) and roles/bigquery.jobUser on the project.'
    );
  }
  if (isError(error, 'notFound')) return 'Check the names of the project, dataset and table.';
  if (isError(error, 'invalid')) return 'Correct that, and run again.';
  return undefined;
}
