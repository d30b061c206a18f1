import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';

import { describeError } from '../../model/errors.js';
import { addressFile, jsonLines, readAddress, type Reply, type Request } from './protocol.js';

/** Answers a request. `signal` aborts when the caller has gone. */
export type Handler = (request: Request, signal: AbortSignal) => AsyncIterable<unknown>;

const FOLDER_PREFIX = 'chatbeam-';
const SOCKET_NAME = 'ledger.socket';

/** Serves other commands while this process holds the lock on `path`. Returns a function that stops it. */
export async function serveControl(path: string, handle: Handler): Promise<() => Promise<void>> {
  removeAddress(path);
  const token = randomUUID();
  const socket = socketPath();
  const calls = new Map<Socket, Promise<unknown>>();
  const server = createServer((connection) => {
    const call = answer(connection, token, handle).catch(() => connection.destroy());
    calls.set(
      connection,
      call.then(() => calls.delete(connection)),
    );
  });
  const stop = async (): Promise<void> => {
    server.close();
    removeAddress(path);
    for (const connection of calls.keys()) connection.destroy();
    await Promise.all(calls.values());
  };
  try {
    await once(server.listen(socket), 'listening');
    writeFileSync(addressFile(path), JSON.stringify({ store: path, socket, token }), {
      mode: 0o600,
      flag: 'wx',
    });
  } catch (error) {
    await stop();
    throw error;
  }
  return stop;
}

/** A socket's path is limited to about 100 bytes, so it lies in a private temporary folder. */
function socketPath(): string {
  if (process.platform === 'win32') return `\\\\.\\pipe\\${FOLDER_PREFIX}${randomUUID()}`;
  const temporary = Buffer.byteLength(tmpdir()) < 70 ? tmpdir() : '/tmp';
  return join(mkdtempSync(join(temporary, FOLDER_PREFIX)), SOCKET_NAME);
}

/** Removes the address file and its socket, even those that a killed process left behind. */
function removeAddress(path: string): void {
  const socket = readAddress(path)?.socket;
  rmSync(addressFile(path), { force: true });
  if (!socket || basename(socket) !== SOCKET_NAME) return;
  try {
    rmSync(socket, { force: true });
    rmdirSync(dirname(socket));
  } catch {
    // The socket is gone already, or was another user's.
  }
}

async function answer(connection: Socket, token: string, handle: Handler): Promise<void> {
  const gone = new AbortController();
  connection.on('close', () => gone.abort()).on('error', () => gone.abort());
  const lines = jsonLines<Request & { token: unknown }>(connection);
  const { value: request } = await lines.next();
  await lines.return(undefined);
  if (request?.token !== token) throw new Error('The token is wrong.');
  // A paused socket would not notice that the caller has gone.
  connection.resume();
  // Not stream.pipeline, which never settles if the socket closes while its source is waiting.
  for await (const reply of replies(() => handle(request as Request, gone.signal))) {
    gone.signal.throwIfAborted();
    if (!connection.write(`${JSON.stringify(reply)}\n`))
      await once(connection, 'drain', { signal: gone.signal });
  }
  connection.end();
}

async function* replies(values: () => AsyncIterable<unknown>): AsyncGenerator<Reply> {
  try {
    for await (const value of values()) yield { value };
    yield { end: true };
  } catch (error) {
    yield { error: describeError(error) };
  }
}
