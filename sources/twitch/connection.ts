import { describeError } from '../../model/errors.js';
import { parseIrcLine, type IrcLine } from '../formats/irc-line.js';
import type { Login, Server, Tuning } from './settings.js';
import { createClient, type TmiClient, type TmiSocket } from './tmi.js';

export interface ConnectionListener {
  /** Takes a line of chat, and returns its event time if it has one. */
  onChat(line: string): number | undefined;
  /** Takes a line about the connection or its channels. */
  onControl(line: IrcLine): void;
  onReady(): void;
  /** Called once. `reason` is for the view of gaps, and `detail` for a warning. */
  onEnd(reason: string, detail?: string): void;
}

export const LOGIN_REFUSED = 'login refused';

const BAD_LOGIN =
  /^(Login (unsuccessful|authentication failed)|Error logging in|Improperly formatted auth|Invalid NICK)/;
/** Matches the lines that are not records. Every other line goes to the decoder, even a malformed one. */
const CONTROL =
  /^(?::\S+ +)?(?:ROOMSTATE|(?:GLOBAL)?USERSTATE|NOTICE|WHISPER|HOSTTARGET|RECONNECT|JOIN|PART|MODE|PING|PONG|CAP|\d{3})(?: |$)/;

/**
 * One socket to Twitch, used once. tmi.js opens it, logs in and answers pings. Other lines bypass it, as it
 * would hang up on RECONNECT and then reconnect unasked, trim texts, drop malformed lines, and throw on some.
 */
export class Connection {
  isReady = false;
  isEnded = false;
  /** All that Twitch sent before this time has arrived. */
  receivedUntil = 0;

  private readonly client: TmiClient;
  private readonly socket: TmiSocket;
  private pingedAt: number | undefined;
  private lastPingAt = Date.now();
  /** How long an answer has been awaited. It counts ticks, so that a stall of this process is no timeout. */
  private unanswered = 0;

  constructor(
    server: Server,
    login: Login | undefined,
    private readonly tuning: Tuning,
    private readonly listener: ConnectionListener,
  ) {
    this.client = createClient(server, login);
    // The socket's own events report a failure, with its cause.
    this.client.connect().catch(() => {});
    this.socket = this.client.ws!;
    this.socket.onmessage = ({ data }) => this.receive(String(data));
    const lost = (): string => (this.isReady ? 'connection lost' : 'cannot connect');
    this.socket.addEventListener('error', ({ error }) => this.end(lost(), describeError(error)));
    this.socket.addEventListener('close', () => this.end(lost()));
  }

  send(command: string): void {
    this.client.raw(command).catch(() => {});
  }

  /** Sends a PING, whose PONG moves `receivedUntil` up to now. */
  ping(): void {
    if (!this.isReady || this.pingedAt !== undefined) return;
    this.pingedAt = this.lastPingAt = Date.now();
    this.send('PING');
  }

  /** Call at every tick. It ends a connection that has gone silent, which TCP can take hours to notice. */
  check(): void {
    const { tick, pingEvery, answerTimeout } = this.tuning;
    if (this.isReady && this.pingedAt === undefined) {
      if (Math.abs(Date.now() - this.lastPingAt) >= pingEvery) this.ping();
    } else if (++this.unanswered * tick > answerTimeout) {
      this.end(this.isReady ? 'connection silent' : 'cannot connect', 'no answer');
    }
  }

  end(reason: string, detail?: string): void {
    if (this.isEnded) return;
    this.isEnded = true;
    if (this.socket.terminate) this.socket.terminate();
    else this.socket.close();
    this.listener.onEnd(reason, detail);
  }

  private receive(frame: string): void {
    if (this.isReady) this.unanswered = 0;
    let sentAt = 0;
    for (const line of frame.split('\r\n')) {
      if (line === '' || this.isEnded) continue;
      if (CONTROL.test(line[0] === '@' ? line.slice(line.indexOf(' ') + 1) : line)) this.control(line);
      else sentAt = this.listener.onChat(line) ?? sentAt;
    }
    // Use the last line's event time if it is before now, since later lines may still be in transit.
    this.receivedUntil = Math.max(this.receivedUntil, Math.min(sentAt, Date.now()));
  }

  private control(text: string): void {
    const line = parseIrcLine(text);
    if (!line) return;
    const { command, params } = line;
    if (command === 'PING') {
      this.client._onMessage({ data: command });
    } else if (command === 'PONG') {
      this.receivedUntil = Math.max(this.receivedUntil, this.pingedAt ?? 0);
      this.pingedAt = undefined;
    } else if (command === '376' && !this.isReady) {
      this.isReady = true;
      this.listener.onReady();
    } else if (command === 'NOTICE' && !this.isReady && BAD_LOGIN.test(params[1] ?? '')) {
      this.end(LOGIN_REFUSED, BAD_LOGIN.exec(params[1])![0]);
    } else {
      this.listener.onControl(line);
    }
  }
}
