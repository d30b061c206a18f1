import { readFileSync } from 'node:fs';
import type { Readable } from 'node:stream';

/** What one command asks of the process that holds a ledger: `query`, with `sql`, or a change. */
export type Request = { command: string } & Record<string, unknown>;

/** The answer is lines of JSON: any number of values, then the end or an error. */
export type Reply = { value: unknown } | { end: true } | { error: string };

/** Where a ledger's holder listens. Only its own user can read the file that says so. */
export interface Address {
  /** The ledger's path, which tells its own address from one that came along when its folder was copied. */
  store: string;
  socket: string;
  /** Proves that the caller could read that file, where the system cannot guard the socket itself. */
  token: string;
}

export function addressFile(path: string): string {
  return `${path}.socket`;
}

export function readAddress(path: string): Address | undefined {
  try {
    const address = JSON.parse(readFileSync(addressFile(path), 'utf8')) as Address;
    return address.store === path && typeof address.socket === 'string' ? address : undefined;
  } catch {
    return undefined;
  }
}

/** A stream's lines of JSON. It reads only as fast as they are taken. */
export async function* jsonLines<Value>(stream: Readable): AsyncGenerator<Value> {
  let partial = '';
  for await (const text of stream.setEncoding('utf8').iterator({ destroyOnReturn: false })) {
    const lines = (text as string).split('\n');
    lines[0] = partial + lines[0];
    partial = lines.pop()!;
    for (const line of lines) yield JSON.parse(line) as Value;
  }
}
