import { ChatbeamError, describeError, errorCode } from '../model/errors.js';
import type { KafkaAddress } from './kafka-address.js';

const TLS_FAULT = /CERT|^UNABLE_TO_(GET_ISSUER|VERIFY_LEAF)/;

/** An error and all those that the client has wrapped in it, the innermost last. */
function unwrap(error: unknown): unknown[] {
  if (error == null) return [];
  const { cause, errors = [] } = error as { cause?: unknown; errors?: unknown[] };
  return [error, ...[cause, ...errors].flatMap(unwrap)];
}

/** The protocol's names for what a broker answered, such as `REBALANCE_IN_PROGRESS`. */
export function faultsOf(error: unknown): string[] {
  return unwrap(error).flatMap((inner) => (inner as { apiId?: string }).apiId ?? []);
}

/** The client reports this one by its message alone. */
export function isUnknownTopic(error: unknown): boolean {
  return unwrap(error).some((inner) => describeError(inner).startsWith('Unknown topic '));
}

/** `hint` is added to the message of an outage. */
export function toFailure(error: unknown, address: KafkaAddress, hint: string): Error {
  if (error instanceof ChatbeamError) return error;
  const innermost = unwrap(error).at(-1);
  const problem =
    faultsOf(error)
      .map((fault) => problemOf(fault, address))
      .find(Boolean) ?? clientProblem(innermost);
  if (problem) return new ChatbeamError(`Cannot use ${address.name}: ${problem}.`, { cause: error });
  const reason = describeError(innermost).replace(/\.$/, '');
  return new Error(`Cannot reach ${address.name} (${reason}).${hint}`, { cause: error });
}

function clientProblem(error: unknown): string | undefined {
  if (errorCode(error) === 'PLT_KFK_UNSUPPORTED_API')
    return `its broker is not supported (${describeError(error)})`;
  if (!TLS_FAULT.test(String(errorCode(error)))) return undefined;
  return `TLS failed (${errorCode(error)}). Check the host's name, and give a private authority as ?ca=FILE`;
}

function problemOf(fault: string, { group, sasl }: KafkaAddress): string | undefined {
  const problems: Record<string, string> = {
    SASL_AUTHENTICATION_FAILED: 'the login was refused. Check KAFKA_USERNAME and the password',
    UNSUPPORTED_SASL_MECHANISM: `the broker does not offer ${sasl?.mechanism}. Choose another ?sasl=`,
    ILLEGAL_SASL_STATE: 'this port takes no login. Remove ?sasl=, or use the port that does',
    TOPIC_AUTHORIZATION_FAILED: 'this account may not use the topic. Grant it Read or Write there',
    GROUP_AUTHORIZATION_FAILED: `this account may not use the group "${group}". Grant it Read there`,
    INVALID_TOPIC_EXCEPTION: "the broker does not allow that topic's name. Choose another",
    INVALID_GROUP_ID: `the broker does not allow the group "${group}". Choose another ?group=`,
    INCONSISTENT_GROUP_PROTOCOL: `another program reads as the group "${group}". Choose another ?group=`,
    GROUP_MAX_SIZE_REACHED: `the group "${group}" is full. Stop one of its readers`,
    INVALID_SESSION_TIMEOUT: 'the broker does not allow that session timeout. Change ?session_timeout=',
  };
  return problems[fault];
}
