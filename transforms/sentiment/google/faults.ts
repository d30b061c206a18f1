import { status } from '@grpc/grpc-js';
import { ChatbeamError, describeError, errorCode } from '../../../model/errors.js';

/** What a failed call means. Waiting cures `quota` and `outage`; it may not cure a `service error`. */
export type Fault = 'quota' | 'outage' | 'daily quota' | 'service error' | 'unsupported language' | 'refused';

/** Names a call's error, or explains one that only the user can fix. */
export function faultOf(error: unknown): Fault | ChatbeamError {
  const code = errorCode(error);
  const detail = describeError(error);
  const fatal = (problem: string, remedy: string): ChatbeamError =>
    new ChatbeamError(`${problem} (${detail}). ${remedy}, or use --sentiment local.`, { cause: error });

  const failedToSignIn = detail.includes('Getting metadata from plugin failed');
  if (code === status.UNAUTHENTICATED || (failedToSignIn && /invalid_|unauthorized_/.test(detail))) {
    return fatal('Google refused the credentials', 'Run `gcloud auth application-default login`');
  }
  if (failedToSignIn) return 'outage';
  switch (code) {
    case status.PERMISSION_DENIED:
      if (/quota project/i.test(detail)) {
        return fatal('The Natural Language API needs a project to bill', 'Name one with --project_id');
      }
      if (/billing/i.test(detail)) {
        return fatal('The Natural Language API needs billing', 'Link the project to a billing account');
      }
      return /has not been used|is disabled|SERVICE_DISABLED/i.test(detail)
        ? fatal(
            'The Natural Language API is disabled',
            'Run `gcloud services enable language.googleapis.com`',
          )
        : fatal(
            'The Natural Language API denied permission',
            'Grant the account roles/serviceusage.serviceUsageConsumer on the project',
          );
    case status.UNIMPLEMENTED:
      return fatal('That server is not the Natural Language API', 'Check LANGUAGE_EMULATOR_HOST');
    case status.INVALID_ARGUMENT:
      return /language.*not supported|unsupported language/i.test(detail)
        ? 'unsupported language'
        : 'refused';
    case status.RESOURCE_EXHAUSTED:
      return /per ?day|daily/i.test(detail) ? 'daily quota' : 'quota';
    case status.UNAVAILABLE:
      return 'outage';
    default:
      return 'service error';
  }
}

/** Whether a failed call never left this machine. */
export function wasNeverSent(error: unknown): boolean {
  return /No connection established|Name resolution failed|Getting metadata from plugin failed/.test(
    describeError(error),
  );
}

/** Whether a call failed with no response from Google, which may have done the work and billed it. */
export function mayBeBilled(error: unknown): boolean {
  if (wasNeverSent(error)) return false;
  const code = errorCode(error);
  if (code === status.DEADLINE_EXCEEDED || code === status.CANCELLED) return true;
  return /Connection dropped|ECONNRESET|EPIPE|ETIMEDOUT|RST_STREAM/.test(describeError(error));
}
