import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';

/** Stands between a client and a server on loopback, so that a test can cut them off. */
export async function startRelay(serverPort: number) {
  const sockets = new Set<Socket>();
  let state: 'up' | 'down' | 'silent' = 'up';
  const listener = createServer((client) => {
    if (state === 'down') return void client.destroy();
    const server = connect(serverPort, '127.0.0.1');
    for (const [from, to] of [
      [client, server],
      [server, client],
    ]) {
      sockets.add(from.setNoDelay());
      from.on('data', (data) => (state === 'up' ? to.write(data) : (relay.held += data.length)));
      from.on('error', () => to.destroy());
      from.on('close', () => (sockets.delete(from), to.destroy()));
    }
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  const relay = {
    host: `127.0.0.1:${(listener.address() as AddressInfo).port}`,
    /** The bytes that it has swallowed while silent. */
    held: 0,
    setDown(down: boolean) {
      state = down ? 'down' : 'up';
      if (down) for (const socket of sockets) socket.destroy();
    },
    silence: () => void (state = 'silent'),
    async close() {
      relay.setDown(true);
      await new Promise((resolve) => listener.close(resolve));
    },
  };
  return relay;
}
