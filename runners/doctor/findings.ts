import { describeError, UncheckedError } from '../../model/errors.js';

/** The result of one check. Unless it passed, `detail` says why and what to do. */
export interface Finding {
  name: string;
  status: 'passed' | 'failed' | 'unchecked';
  detail: string;
}

/** It throws what is wrong, or an `UncheckedError` if it cannot tell. It may return what it saw. */
export type Check = () => Promise<string | void>;

export type Checks = Record<string, Check>;

export async function examine(name: string, check: Check): Promise<Finding> {
  try {
    return { name, status: 'passed', detail: (await check()) ?? '' };
  } catch (error) {
    return {
      name,
      status: error instanceof UncheckedError ? 'unchecked' : 'failed',
      detail: describeError(error),
    };
  }
}

export function examineAll(checks: Checks): Promise<Finding[]> {
  return Promise.all(Object.entries(checks).map(([name, check]) => examine(name, check)));
}

export const hasFailed = ({ status }: Finding): boolean => status === 'failed';
