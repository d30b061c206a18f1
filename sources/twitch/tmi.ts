import { createRequire } from 'node:module';
import type { Login, Server } from './settings.js';

export interface TmiSocket {
  onmessage: ((event: { data: unknown }) => void) | null;
  addEventListener(type: 'error' | 'close', listener: (event: { error?: unknown }) => void): void;
  terminate?(): void;
  close(): void;
}

/** The part of tmi.js's client that we use. Its version is pinned, since not all of this is public. */
export interface TmiClient {
  ws: TmiSocket | null;
  /** Resolves once logged in. Rejections are strings. */
  connect(): Promise<unknown>;
  raw(command: string): Promise<unknown>;
  _onMessage(event: { data: string }): void;
}

const quiet = (): void => {};
const { Client } = loadTmi();

/** tmi.js prefers the global WebSocket of Node 22 to `ws`, but only `ws` can drop a dead connection at once. */
function loadTmi(): { Client: new (options: object) => TmiClient } {
  const builtIn = Object.getOwnPropertyDescriptor(globalThis, 'WebSocket');
  Reflect.deleteProperty(globalThis, 'WebSocket');
  try {
    return createRequire(__filename)('tmi.js');
  } finally {
    if (builtIn) Object.defineProperty(globalThis, 'WebSocket', builtIn);
  }
}

/** A client for one connection. Its own reconnecting is off, because nothing can cancel those timers. */
export function createClient(server: Server, login: Login | undefined): TmiClient {
  return new Client({
    connection: { ...server, reconnect: false },
    identity: { ...login },
    // Emote sets would be asked of a retired API every minute, and membership is only noise.
    options: { skipUpdatingEmotesets: true, skipMembership: true },
    logger: { info: quiet, warn: quiet, error: quiet },
  });
}
