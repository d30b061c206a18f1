import { isTokenInvalid } from '../../clients/helix.js';
import { Backoff, sleep } from '../../model/backoff.js';
import { ChatbeamError } from '../../model/errors.js';
import { normaliseName } from '../../model/message.js';
import { parseTags, type IrcLine } from '../formats/irc-line.js';
import { keepConnected } from '../live/reconnect.js';
import type { SourceContext } from '../source.js';
import { Connection, LOGIN_REFUSED } from './connection.js';
import type { Coverage } from './coverage.js';
import { Joins } from './joins.js';
import type { RateLimit } from '../../model/rate-limit.js';
import type { Login, Server, Tuning } from './settings.js';

export interface ShardOptions {
  context: SourceContext;
  server: Server;
  tuning: Tuning;
  limits: { joins: RateLimit; logins: RateLimit };
  coverage: Coverage;
  onChat(line: string): number | undefined;
}

interface Session {
  connection: Connection;
  joins: Joins;
  /** When the join of every channel had succeeded or failed. */
  settledAt?: number;
}

/** The notices that mean that a channel cannot be read. */
const JOIN_FAILURES =
  /^(msg_(channel_(suspended|blocked)|banned|room_not_found|concurrent_channel_limit_reached)|tos_ban)$/;
const STOPPED = 'stopped';

/**
 * Reads a group of channels on one connection. When Twitch announces that it will close that one, a second
 * joins them all before the first is closed.
 */
export class Shard {
  readonly channels = new Set<string>();
  /** Oldest first. The last takes over from the others. */
  private sessions: Session[] = [];
  /** The channels whose failed join has been reported. */
  private readonly reported = new Set<string>();
  private hasLoggedIn = false;
  private isDown = false;

  constructor(
    private readonly options: ShardOptions,
    private login: Login | undefined,
  ) {}

  async run(signal: AbortSignal): Promise<void> {
    const { context, tuning } = this.options;
    const backoff = new Backoff(tuning.firstReconnect, tuning.longestReconnect);
    const stop = (): void => this.sessions.forEach(({ connection }) => connection.end(STOPPED));
    signal.addEventListener('abort', stop);
    try {
      await keepConnected(() => this.connect(signal), { context, signal, backoff });
    } finally {
      signal.removeEventListener('abort', stop);
      stop();
    }
  }

  remove(channel: string): void {
    this.extend(channel);
    this.channels.delete(channel);
    this.reported.delete(channel);
    for (const { joins } of this.sessions) joins.leave(channel);
  }

  tick(): void {
    for (const { connection } of this.sessions) connection.check();
    for (const channel of this.channels) this.extend(channel);
    const current = this.sessions.at(-1);
    if (!current?.connection.isReady) return;
    for (const channel of current.joins.overdue()) this.refuse(current, channel, 'no answer');
    current.joins.ask(this.channels);
    if (this.sessions.length > 1) this.closeOldSessions(current);
  }

  /** Returns when the connection has ended, or Twitch has announced that it will close it. */
  private async connect(signal: AbortSignal): Promise<void> {
    const { server, tuning, limits, onChat } = this.options;
    await limits.logins.take(signal);
    if (signal.aborted) return;
    await new Promise<void>((resolve, reject) => {
      const connection = new Connection(server, this.login, tuning, {
        onChat,
        onReady: () => {
          if (!this.hasLoggedIn) void this.keepValidatingToken(signal);
          this.hasLoggedIn = true;
          session.joins.ask(this.channels);
        },
        onControl: (line) => (line.command === 'RECONNECT' ? resolve() : this.control(session, line)),
        onEnd: (reason, detail) => {
          this.removeSession(session, reason);
          if (reason === LOGIN_REFUSED && this.login && !this.hasLoggedIn)
            reject(badLogin(this.login, detail));
          else if (reason !== STOPPED) this.report(reason, detail);
          resolve();
        },
      });
      const joins = new Joins((command) => connection.send(command), limits.joins, tuning);
      const session: Session = { connection, joins };
      this.sessions = [...this.sessions, session];
    });
  }

  /** Twitch requires a token to be validated hourly, and its sessions to end once it is invalid. */
  private async keepValidatingToken(signal: AbortSignal): Promise<void> {
    const { context, tuning } = this.options;
    const authUrl = process.env.TWITCH_AUTH_URL || undefined;
    // The token for another chat server must not be sent to Twitch.
    if (context.options?.offline || (process.env.TWITCH_IRC_URL && !authUrl)) return;
    for (; this.login && !signal.aborted; await sleep(tuning.validateEvery, signal)) {
      if (!(await isTokenInvalid(this.login.password.replace(/^oauth:/, ''), authUrl, signal))) continue;
      if (this.login) for (const { connection } of this.sessions) connection.end(LOGIN_REFUSED);
    }
  }

  private control(session: Session, { command, params, tags }: IrcLine): void {
    const channel = normaliseName(params[0]);
    if (channel === null || !this.channels.has(channel)) return;
    const isJoined = session.joins.joined.has(channel);
    if (command === 'ROOMSTATE' && !isJoined) this.confirm(session, channel);
    if (command === 'PART' && isJoined) this.refuse(session, channel, 'removed from the room');
    const notice = command === 'NOTICE' ? (parseTags(tags).get('msg-id') ?? '') : '';
    if (JOIN_FAILURES.test(notice))
      this.refuse(session, channel, notice.replace('msg_', '').replaceAll('_', ' '));
  }

  private confirm(session: Session, channel: string): void {
    const { coverage } = this.options;
    const now = Date.now();
    if (!this.isJoined(channel)) coverage.begin(channel, now);
    session.joins.confirm(channel, now);
    this.reported.delete(channel);
    this.isDown = false;
    coverage.save();
  }

  private refuse(session: Session, channel: string, cause: string): void {
    const { coverage, context } = this.options;
    this.release(session, channel, `not joined: ${cause}`);
    session.joins.refuse(channel);
    coverage.save();
    if (this.reported.has(channel)) return;
    this.reported.add(channel);
    context.warn(
      `Cannot read the Twitch channel ${channel}: ${cause}. Check its name; it will be tried again.`,
    );
  }

  private removeSession(session: Session, reason: string): void {
    for (const channel of this.channels) this.release(session, channel, reason);
    this.sessions = this.sessions.filter((other) => other !== session);
    this.options.coverage.save();
  }

  /** Takes a channel off a session, and records a gap up to the time at which another session joins or joined it. */
  private release(session: Session, channel: string, reason: string): void {
    const { coverage } = this.options;
    this.extend(channel);
    const [first] = this.sessionsIn(channel);
    session.joins.joined.delete(channel);
    if (reason === STOPPED || (first && first !== session)) return;
    const takenOverAt = this.sessionsIn(channel)[0]?.joins.joined.get(channel);
    if (takenOverAt !== undefined && takenOverAt <= session.connection.receivedUntil) return;
    coverage.lose(channel, reason);
    if (takenOverAt !== undefined) coverage.begin(channel, takenOverAt);
  }

  /** Extends coverage by the oldest session only, since that one may have died unnoticed before a newer one joined. */
  private extend(channel: string): void {
    const [first] = this.sessionsIn(channel);
    if (first) this.options.coverage.extend(channel, first.connection.receivedUntil);
  }

  private sessionsIn(channel: string): Session[] {
    return this.sessions.filter(({ joins }) => joins.joined.has(channel));
  }

  private isJoined(channel: string): boolean {
    return this.sessionsIn(channel).length > 0;
  }

  /** Closes an old connection once it has delivered all that was sent before the new one joined its channels. */
  private closeOldSessions(current: Session): void {
    if (![...this.channels].every((channel) => current.joins.isSettled(channel))) return;
    current.settledAt ??= Date.now();
    for (const { connection } of this.sessions.slice(0, -1)) {
      if (connection.receivedUntil > current.settledAt) connection.end('connection replaced');
      else connection.ping();
    }
  }

  private report(reason: string, detail: string | undefined): void {
    const { context } = this.options;
    if (reason === LOGIN_REFUSED && this.login) {
      this.login = undefined;
      context.warn('Twitch no longer accepts TWITCH_OAUTH_TOKEN, so chat is now read anonymously. Renew it.');
    } else if (!this.isDown && this.sessions.length === 0) {
      this.isDown = true;
      context.warn(`Twitch chat is down: ${reason}${detail ? ` (${detail})` : ''}. Trying again.`);
    }
  }
}

function badLogin({ username }: Login, detail: string | undefined): ChatbeamError {
  return new ChatbeamError(
    `Twitch refused the login of ${username} (${detail}). Give TWITCH_OAUTH_TOKEN a user token with the ` +
      'scope chat:read, or unset it and TWITCH_USERNAME to read anonymously.',
  );
}
