import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';

const [METADATA, FIND_COORDINATOR, API_VERSIONS] = [3, 10, 18];

interface RelaySettings {
  /** The highest version to offer of some requests, by key. A higher one ends the connection, as in a broker. */
  versions?: Record<number, number>;
  /** Passes bytes on unread, as TLS needs. Clients then use it only as a broker named in their URL. */
  isTransparent?: boolean;
}

/** Calls `handle` with each message of Kafka's protocol, which starts with its 4-byte size. */
function onFrames(socket: Socket, handle: (frame: Buffer) => void): void {
  let pending = Buffer.alloc(0);
  socket.on('data', (data) => {
    pending = Buffer.concat([pending, data]);
    while (pending.length >= 4 && pending.length >= 4 + pending.readInt32BE()) {
      const frame = pending.subarray(0, 4 + pending.readInt32BE());
      pending = pending.subarray(frame.length);
      handle(frame);
    }
  });
}

function replaceBytes(frame: Buffer, from: Buffer, to: Buffer): void {
  for (let at = frame.indexOf(from); at >= 0; at = frame.indexOf(from, at + 1)) to.copy(frame, at);
}

/** A broker's address as responses hold it. */
function addressBytes(host: string, port: number): Buffer {
  return Buffer.concat([Buffer.from(host), Buffer.from([0, 0, port >> 8, port & 255])]);
}

/** Stands in front of a real broker on loopback, and advertises itself in the broker's place. */
export async function startRelay(target: string, { versions = {}, isTransparent }: RelaySettings = {}) {
  const [host, port] = [target.split(':')[0], Number(target.split(':')[1])];
  const clients = new Set<Socket>();
  let isHangingUp = false;

  /** In version 3, the list starts at byte 11, and each entry has a key, two versions and one more byte. */
  function lowerVersions(response: Buffer): void {
    for (let entry = 0, at = 11; entry < response[10] - 1; entry++, at += 7) {
      const highest = versions[response.readInt16BE(at)];
      if (highest !== undefined) response.writeInt16BE(highest, at + 4);
    }
  }

  const server = createServer((client) => {
    if (isHangingUp) return void client.destroy();
    const broker = connect(port, host);
    clients.add(client);
    client.on('error', () => undefined).on('close', () => broker.destroy());
    broker.on('error', () => undefined).on('close', () => client.destroy());
    if (isTransparent) return void client.pipe(broker).pipe(client);
    const keys: number[] = [];
    onFrames(client, (request) => {
      const [key, version] = [request.readInt16BE(4), request.readInt16BE(6)];
      if (key in versions) relay.used[key] = Math.max(relay.used[key] ?? 0, version);
      if (version > versions[key]) return void client.destroy();
      if (key === METADATA && relay.hiddenTopic) {
        replaceBytes(request, Buffer.from(relay.hiddenTopic), Buffer.from('gone'));
      }
      keys.push(key);
      broker.write(request);
    });
    onFrames(broker, (response) => {
      const key = keys.shift();
      if (key === API_VERSIONS) lowerVersions(response);
      if (key === METADATA || key === FIND_COORDINATOR) {
        replaceBytes(response, addressBytes(host, port), addressBytes(host, ownPort));
      }
      client.write(response);
    });
  }).listen(0, host);
  await once(server, 'listening');
  const ownPort = (server.address() as AddressInfo).port;

  const relay = {
    host: `${host}:${ownPort}`,
    /** The highest version that was sent of each request in `versions`. */
    used: {} as Record<number, number>,
    /** A topic that the broker then reports as unknown. */
    hiddenTopic: undefined as string | undefined,
    /** Ends every connection, and each later one at once, as a proxy does in front of a dead broker. */
    hangUp(): void {
      isHangingUp = true;
      for (const client of clients) client.end();
    },
    async close(): Promise<void> {
      for (const client of clients) client.destroy();
      await once(server.close(), 'close');
    },
  };
  return relay;
}
