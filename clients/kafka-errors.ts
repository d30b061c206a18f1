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

/** Waits for a response that may report faults of single partitions, which the client would throw. */
export async function withFaults<Response>(call: Promise<Response>): Promise<Response> {
  try {
    return await call;
  } catch (error) {
    const { response } = error as { response?: Response };
    if (!response) throw error;
    return response;
  }
}

export function toFailure(error: unknown, address: KafkaAddress): Error {
  if (error instanceof ChatbeamError) return error;
  const innermost = unwrap(error).at(-1);
  const problem =
    faultsOf(error)
      .map((fault) => problemOf(fault, address))
      .find(Boolean) ?? certificateProblem(innermost);
  if (problem) return new ChatbeamError(`Cannot use ${address.name}: ${problem}.`, { cause: error });
  const reason = describeError(innermost).replace(/\.$/, '');
  return new Error(`Cannot reach ${address.name} (${reason}).`, { cause: error });
}

function certificateProblem(error: unknown): string | undefined {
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
