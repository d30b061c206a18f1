import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { WebSocketServer, type WebSocket } from 'ws';

const LEXICON = 'network.bsky.jetstream.subscribeEvents';
const POSTS = 'app.bsky.feed.post';
export const MIRA = 'did:plc:mira7exampleaccount00001';

export interface JetstreamEvent {
  did: string;
  time_us: number;
  kind: string;
  commit?: { operation: string; collection: string; rkey: string; rev: string; record?: object };
  account?: object;
}

/** An event as a version of the protocol sends it. */
export function frameOf(event: JetstreamEvent, version: 1 | 2, seq = 1): string {
  if (version === 1) return JSON.stringify(event);
  const { time_us: micros, kind, commit, ...rest } = event;
  const time = new Date(micros / 1000).toISOString().replace('Z', `${String(micros).slice(-3)}Z`);
  return JSON.stringify({
    $type: 'message',
    payload: { $type: `${LEXICON}#${kind}`, seq, time, ...rest, ...commit },
  });
}

/** A Jetstream server on loopback that speaks both versions. Tests change its public fields as they go. */
export class FakeJetstream {
  /** What it can replay. */
  events: JetstreamEvent[] = [];
  /** The time of the last event, in microseconds, by this server's own clock. Each event adds a millisecond. */
  clock = 1_790_000_000_000_250;
  /** Cursors below this are too old. */
  floor = 0;
  refusesOldCursors = false;
  /** As on the newer servers, a cursor after the start of the segment being written replays all of it. */
  activeSegmentStart = Infinity;
  /** While set, every attempt to connect gets status 503. */
  isDown = false;
  /** The query of each attempt to connect. */
  readonly attempts: URLSearchParams[] = [];
  /** With the version that each speaks. */
  readonly clients = new Map<WebSocket, 1 | 2>();

  private readonly sockets = new WebSocketServer({ noServer: true });
  private readonly server = createServer().on('upgrade', (request, socket, head) => {
    const refusal = this.check(request);
    if (!refusal)
      return this.sockets.handleUpgrade(request, socket, head, (client) => this.serve(client, request));
    const body = JSON.stringify({ error: refusal[1] });
    socket
      .on('error', () => {})
      .end(`HTTP/1.1 ${refusal[0]} No\r\nContent-Length: ${body.length}\r\n\r\n${body}`);
  });

  static async start(): Promise<FakeJetstream> {
    const fake = new FakeJetstream();
    await once(fake.server.listen(0, '127.0.0.1'), 'listening');
    return fake;
  }

  url(version: 1 | 2 = 1): string {
    const { port } = this.server.address() as AddressInfo;
    return `ws://127.0.0.1:${port}${version === 1 ? '' : `/xrpc/${LEXICON}`}`;
  }

  post(rkey: string, text: unknown, record = {}, did = MIRA): JetstreamEvent {
    const post = { $type: POSTS, text, createdAt: '1999-01-01T00:00:00Z', ...record };
    return this.emit({
      did,
      kind: 'commit',
      commit: { operation: 'create', collection: POSTS, rkey, rev: 'r', record: post },
    });
  }

  deletePost(rkey: string, did = MIRA): JetstreamEvent {
    return this.emit({
      did,
      kind: 'commit',
      commit: { operation: 'delete', collection: POSTS, rkey, rev: 'r' },
    });
  }

  /** An account that is active has no status. */
  account(status?: string, did = MIRA): JetstreamEvent {
    return this.emit({ did, kind: 'account', account: { did, active: !status, status } });
  }

  sendRaw(frame: string | Buffer): void {
    for (const client of this.clients.keys()) client.send(frame, { binary: false });
  }

  hangUp(): void {
    for (const client of this.clients.keys()) client.terminate();
    this.clients.clear();
  }

  async close(): Promise<void> {
    this.hangUp();
    await new Promise((resolve) => this.server.close(resolve));
  }

  private emit(fields: Omit<JetstreamEvent, 'time_us'>): JetstreamEvent {
    const event = { ...fields, time_us: (this.clock += 1000) };
    this.events.push(event);
    for (const [client, version] of this.clients) client.send(frameOf(event, version, this.events.length));
    return event;
  }

  private check(request: IncomingMessage): [number, string] | undefined {
    const { pathname, searchParams: query } = new URL(request.url!, 'ws://127.0.0.1');
    this.attempts.push(query);
    if (this.isDown) return [503, 'Unavailable'];
    if (pathname !== '/subscribe' && pathname !== `/xrpc/${LEXICON}`) return [404, 'NotFound'];
    if (pathname !== '/subscribe' && query.has('wantedCollections')) return [400, 'InvalidRequest'];
    const cursor = Number(query.get('cursor') ?? Infinity);
    // A smaller number would be a sequence number, which chatbeam never means.
    if (cursor < 1e15) return [400, 'InvalidRequest'];
    return this.refusesOldCursors && cursor < this.floor ? [400, 'CursorTooOld'] : undefined;
  }

  private serve(client: WebSocket, request: IncomingMessage): void {
    const { pathname, searchParams } = new URL(request.url!, 'ws://127.0.0.1');
    const version = pathname === '/subscribe' ? 1 : 2;
    const cursor = Number(searchParams.get('cursor') ?? Infinity);
    this.clients.set(client, version);
    client.on('close', () => this.clients.delete(client)).on('error', () => {});
    if (version === 2 && cursor < this.floor) {
      client.send(
        JSON.stringify({ $type: 'message', payload: { $type: `${LEXICON}#info`, name: 'OutdatedCursor' } }),
      );
    }
    // A cursor in the future replays nothing.
    const start = cursor > this.clock ? cursor : Math.min(cursor, this.activeSegmentStart);
    for (const [index, event] of this.events.entries()) {
      if (event.time_us >= Math.max(start, this.floor)) client.send(frameOf(event, version, index + 1));
    }
  }
}
