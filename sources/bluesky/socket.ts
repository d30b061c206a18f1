import type { IncomingMessage } from 'node:http';
import WebSocket from 'ws';
import { MAX_RECORD_BYTES } from '../../model/message.js';
import { IdleTimeout } from '../live/posts.js';

/** A larger event ends the connection. One between the two limits becomes a dead letter. */
const MAX_FRAME_BYTES = 8 * MAX_RECORD_BYTES;
const HANDSHAKE_TIMEOUT = 10_000;

/** A server's answer other than an upgrade. `code` is its name for the fault, such as `CursorTooOld`. */
export class HandshakeError extends Error {
  constructor(
    readonly status: number,
    readonly code: string | undefined,
  ) {
    super(`it answered with status ${status}${code ? ` (${code})` : ''}`);
  }
}

/** One connection to a Jetstream server. */
export class JetstreamSocket {
  /** Resolves after `close`, and rejects when the connection ends in any other way. */
  readonly ended: Promise<void>;
  private readonly socket: WebSocket;
  private readonly idle: IdleTimeout;
  private settle!: (error?: Error) => void;
  private isEnded = false;
  private isPaused = false;

  constructor(url: URL, silenceLimit: number, onFrame: (frame: Buffer) => void) {
    this.ended = new Promise((resolve, reject) => {
      this.settle = (error) => (error ? reject(error) : resolve());
    });
    this.idle = new IdleTimeout(silenceLimit, (error) => this.close(error));
    this.idle.start();
    this.socket = new WebSocket(url, {
      maxPayload: MAX_FRAME_BYTES,
      handshakeTimeout: HANDSHAKE_TIMEOUT,
      skipUTF8Validation: true,
    })
      .on('open', () => this.isPaused && this.socket.pause())
      // Only events reset the idle timeout: a server that has lost its own feed still sends pings.
      .on('message', (frame: Buffer) => {
        if (this.isEnded) return;
        this.idle.reset();
        onFrame(frame);
      })
      .on('unexpected-response', (_, response) => this.failHandshake(response))
      .on('error', (error) => this.close(error))
      .on('close', () => this.close(new Error('it closed the connection')));
  }

  pause(): void {
    this.isPaused = true;
    this.idle.stop();
    this.socket.pause();
  }

  resume(): void {
    if (this.isEnded) return;
    this.isPaused = false;
    this.idle.start();
    this.socket.resume();
  }

  close(error?: Error): void {
    if (this.isEnded) return;
    this.isEnded = true;
    this.idle.stop();
    this.socket.terminate();
    this.settle(error);
  }

  private failHandshake(response: IncomingMessage): void {
    let body = '';
    const finish = (): void =>
      this.close(new HandshakeError(response.statusCode ?? 0, /"error"\s*:\s*"(\w{1,50})"/.exec(body)?.[1]));
    response.on('data', (chunk: Buffer) => (body += chunk.toString()).length > 4096 && finish());
    response.on('end', finish).on('error', finish);
  }
}
