import { once } from 'node:events';
import { connect } from 'node:net';
import { ChatbeamError } from '../../model/errors.js';
import { ledgerPath } from '../database.js';
import { jsonLines, readAddress, type Reply, type Request } from './protocol.js';

/** Sends a request to the process that holds `path`. Returns its answers, or nothing if none is listening. */
export async function askHolder<Value>(
  path: string,
  request: Request,
): Promise<AsyncIterable<Value> | undefined> {
  const address = readAddress(ledgerPath(path));
  if (!address) return undefined;
  const connection = connect(address.socket);
  try {
    await once(connection, 'connect');
  } catch {
    return undefined;
  }
  connection.on('error', () => undefined).write(`${JSON.stringify({ ...request, token: address.token })}\n`);
  return (async function* () {
    try {
      for await (const reply of jsonLines<Reply>(connection)) {
        if ('error' in reply) throw new ChatbeamError(reply.error);
        if ('end' in reply) return;
        yield reply.value as Value;
      }
    } catch (error) {
      if (error instanceof ChatbeamError) throw error;
    } finally {
      connection.destroy();
    }
    throw new HolderGoneError(`The run that held ${path} ended before it had answered. Try again.`);
  })();
}

export class HolderGoneError extends ChatbeamError {}
