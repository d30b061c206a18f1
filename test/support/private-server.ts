import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';

export interface PrivateServer {
  url: string;
  /** Ends the server with SIGKILL. */
  kill(): Promise<void>;
  /** Starts it again, with its data and port, and returns once it answers. */
  restart(): Promise<void>;
  /** Ends it, and removes its data. */
  stop(): Promise<void>;
}

/** Starts a real server that no other test uses. */
export async function startPrivateServer(name: 'postgres' | 'mongodb'): Promise<PrivateServer> {
  const child = fork(join(__dirname, '../../tools/services/private-server.mjs'), [name], { execArgv: [] });
  const exited = once(child, 'exit');
  async function ask(command: string) {
    child.send(command);
    const gone = exited.then(() => [{ error: `The keeper of the ${name} server ended.` }]);
    const [{ result, error }] = await Promise.race([once(child, 'message'), gone]);
    if (error) throw new Error(error);
    return result;
  }
  async function stop() {
    if (child.connected) child.disconnect();
    await exited;
  }
  try {
    const url = (await ask('start'))[`TEST_${name.toUpperCase()}_URL`];
    return { url, kill: () => ask('kill'), restart: () => ask('restart'), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
