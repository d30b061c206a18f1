import { VALIDATE_EVERY } from '../../clients/helix.js';
import { ChatbeamError } from '../../model/errors.js';

/** Twitch's limits and our timeouts. Times are in milliseconds. Tests shorten them. */
export const TUNING = {
  channelsPerConnection: 90,
  /** Twitch allows 20 joins and 20 logins in 10 seconds. The extra second is for delays on the way. */
  rateLimit: 20,
  ratePeriod: 11_000,
  /** How often connections are checked, and pending joins are sent. */
  tick: 1000,
  pingEvery: 10_000,
  /** How long a login, a join or a ping may go unanswered. */
  answerTimeout: 10_000,
  firstReconnect: 250,
  longestReconnect: 30_000,
  firstRejoin: 30_000,
  longestRejoin: 30 * 60_000,
  channelsEvery: 1000,
  streamsEvery: 60_000,
  validateEvery: VALIDATE_EVERY,
};
export type Tuning = typeof TUNING;

export interface Server {
  server: string;
  port: number;
  secure: boolean;
}

export interface Login {
  username: string;
  password: string;
}

export function serverFromEnvironment(): Server {
  const address = process.env.TWITCH_IRC_URL || 'wss://irc-ws.chat.twitch.tv';
  const url = URL.canParse(address) ? new URL(address) : undefined;
  const secure = url?.protocol === 'wss:';
  const port = Number(url?.port || (secure ? 443 : 80));
  // tmi.js takes TLS and port 443 to mean each other, and has no place for a path.
  if (!url || (!secure && url.protocol !== 'ws:') || secure !== (port === 443) || url.pathname !== '/') {
    throw new ChatbeamError('TWITCH_IRC_URL must be ws://HOST:PORT, or wss://HOST on port 443.');
  }
  return { server: url.hostname, port, secure };
}

export function loginFromEnvironment(): Login | undefined {
  const username = process.env.TWITCH_USERNAME?.trim().toLowerCase();
  const password = process.env.TWITCH_OAUTH_TOKEN?.trim();
  if (!username && !password) return undefined;
  if (!username || !password) {
    throw new ChatbeamError(
      'Set both TWITCH_USERNAME and TWITCH_OAUTH_TOKEN, or neither to read anonymously.',
    );
  }
  if (!/^\w{1,25}$/.test(username)) {
    throw new ChatbeamError('TWITCH_USERNAME must be a login: up to 25 letters, digits and underscores.');
  }
  if (!/^[!-~]+$/.test(password)) {
    throw new ChatbeamError('TWITCH_OAUTH_TOKEN has a space or a stray character. Paste the token alone.');
  }
  return { username, password };
}
