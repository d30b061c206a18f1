import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { WebSocketServer, type WebSocket } from 'ws';

export interface FakeTwitchLimits {
  /** The most joins, and the most logins, in `period` milliseconds. All clients count as one account. */
  rate: number;
  period: number;
  /** The most channels of one connection, and of one account that has logged in. */
  channels: number;
}

export interface Visitor {
  socket: WebSocket;
  nick?: string;
  password?: string;
  capabilities: string[];
  channels: Set<string>;
  /** Neither answers nor sends, as when a cable is pulled. */
  isDead?: boolean;
}

type Tags = Record<string, string | number>;

/** Twitch's IRC over WebSocket, on loopback. Tests change its public fields as they go. */
export class FakeTwitch {
  readonly visitors = new Set<Visitor>();
  /** Each account's token, without `oauth:`. */
  readonly accounts = new Map<string, string>();
  /** Joining one of these gets a notice, and one of `unknown` no answer. */
  readonly suspended = new Set<string>();
  readonly unknown = new Set<string>();
  /** While set, new connections are refused, or accepted and never answered. */
  outage: 'refuse' | 'silent' | undefined;
  /** Each limit that a client broke. The request was ignored. */
  readonly violations: string[] = [];
  /** Every line that clients sent. */
  readonly received: string[] = [];
  connections = 0;

  private readonly recent = { JOIN: [] as number[], NICK: [] as number[] };
  private readonly roomIds = new Map<string, number>();
  private readonly server = new WebSocketServer({
    host: '127.0.0.1',
    port: 0,
    verifyClient: () => this.outage !== 'refuse',
  });

  private constructor(private readonly limits: FakeTwitchLimits) {
    this.server.on('connection', (socket) => this.accept(socket));
  }

  static async start(limits: Partial<FakeTwitchLimits> = {}): Promise<FakeTwitch> {
    const fake = new FakeTwitch({ rate: 20, period: 10_000, channels: 100, ...limits });
    await once(fake.server, 'listening');
    return fake;
  }

  /** The value for TWITCH_IRC_URL. */
  get url(): string {
    return `ws://127.0.0.1:${(this.server.address() as AddressInfo).port}`;
  }

  /** The live connections that are in a channel. */
  listeners(channel: string): Visitor[] {
    return [...this.visitors].filter(({ channels, isDead }) => channels.has(channel) && !isDead);
  }

  roomId(channel: string): number {
    if (!this.roomIds.has(channel)) this.roomIds.set(channel, 1000 + this.roomIds.size);
    return this.roomIds.get(channel)!;
  }

  /** Sends a chat message to whoever is in the channel, and returns its id. Tags must be escaped already. */
  say(channel: string, user: string, text: string, tags: Tags = {}): string {
    const all = { id: randomUUID(), 'display-name': user, emotes: '', 'user-id': `id-${user}`, ...tags };
    this.send(
      channel,
      `${this.tags(channel, all)} :${user}!${user}@${user}.tmi.twitch.tv PRIVMSG #${channel} :${text}`,
    );
    return all.id;
  }

  /** Sends a USERNOTICE, CLEARCHAT or CLEARMSG. */
  announce(channel: string, command: string, tags: Tags, text?: string): void {
    const trailing = text === undefined ? '' : ` :${text}`;
    this.send(channel, `${this.tags(channel, tags)} :tmi.twitch.tv ${command} #${channel}${trailing}`);
  }

  send(channel: string, line: string): void {
    for (const visitor of this.listeners(channel)) this.tell(visitor, line);
  }

  /** Sends a line, such as `:tmi.twitch.tv RECONNECT`, to every connection. */
  broadcast(line: string): void {
    for (const visitor of this.visitors) this.tell(visitor, line);
  }

  /** Cuts connections off, without a closing handshake. */
  drop(visitors: Iterable<Visitor> = this.visitors): void {
    for (const visitor of [...visitors]) {
      this.visitors.delete(visitor);
      visitor.socket.terminate();
    }
  }

  async close(): Promise<void> {
    this.outage = 'refuse';
    this.drop();
    await new Promise((resolve) => this.server.close(resolve));
  }

  private tags(channel: string, tags: Tags): string {
    const all = { 'room-id': this.roomId(channel), 'tmi-sent-ts': Date.now(), ...tags };
    return `@${Object.entries(all)
      .map((pair) => pair.join('='))
      .join(';')}`;
  }

  private tell(visitor: Visitor, ...lines: string[]): void {
    if (!visitor.isDead) visitor.socket.send(`${lines.join('\r\n')}\r\n`);
  }

  private accept(socket: WebSocket): void {
    const visitor: Visitor = {
      socket,
      capabilities: [],
      channels: new Set(),
      isDead: this.outage === 'silent',
    };
    this.connections++;
    this.visitors.add(visitor);
    socket.on('close', () => this.visitors.delete(visitor));
    socket.on('error', () => {});
    socket.on('message', (data) => {
      for (const line of String(data).split('\r\n').filter(Boolean)) {
        this.received.push(line);
        if (!visitor.isDead) this.obey(visitor, line);
      }
    });
  }

  private obey(visitor: Visitor, line: string): void {
    const [command, argument = ''] = line.split(' ');
    const channels = argument.split(',').map((name) => name.slice(1));
    if (command === 'CAP') {
      visitor.capabilities = line.split(':')[1].split(' ');
      this.tell(visitor, `:tmi.twitch.tv CAP * ACK :${visitor.capabilities.join(' ')}`);
    }
    if (command === 'PASS') visitor.password = argument;
    if (command === 'NICK') this.logIn(visitor, argument);
    if (command === 'PING') this.tell(visitor, 'PONG :tmi.twitch.tv');
    if (command === 'JOIN' && visitor.nick) for (const channel of channels) this.join(visitor, channel);
    if (command === 'PART') for (const channel of channels) this.part(visitor, channel);
  }

  private logIn(visitor: Visitor, nick: string): void {
    if (!this.isAllowed('NICK')) return;
    const isAnonymous = /^justinfan\d+$/.test(nick);
    if (!isAnonymous && visitor.password !== `oauth:${this.accounts.get(nick)}`) {
      this.tell(visitor, ':tmi.twitch.tv NOTICE * :Login authentication failed');
      return visitor.socket.close();
    }
    visitor.nick = nick;
    this.tell(
      visitor,
      ...['001', '002', '375', '372', '376'].map((code) => `:tmi.twitch.tv ${code} ${nick} :-`),
    );
    if (!isAnonymous) this.tell(visitor, '@emote-sets=0,33;user-id=1 :tmi.twitch.tv GLOBALUSERSTATE');
  }

  private join(visitor: Visitor, channel: string): void {
    if (!this.isAllowed('JOIN') || this.unknown.has(channel)) return;
    const notice = (id: string): void =>
      this.tell(visitor, `@msg-id=${id} :tmi.twitch.tv NOTICE #${channel} :No.`);
    if (this.suspended.has(channel)) return notice('msg_channel_suspended');
    const own = [...this.visitors].filter(({ nick }) => nick === visitor.nick);
    if (new Set([channel, ...own.flatMap(({ channels }) => [...channels])]).size > this.limits.channels) {
      this.violations.push(`too many channels: ${channel}`);
      return notice('msg_concurrent_channel_limit_reached');
    }
    visitor.channels.add(channel);
    this.tell(
      visitor,
      `${prefixOf(visitor)} JOIN #${channel}`,
      `@emote-only=0;room-id=${this.roomId(channel)};slow=0 :tmi.twitch.tv ROOMSTATE #${channel}`,
    );
  }

  /** Takes a connection out of a channel, as it asked or as a ban does. */
  part(visitor: Visitor, channel: string): void {
    if (visitor.channels.delete(channel)) this.tell(visitor, `${prefixOf(visitor)} PART #${channel}`);
  }

  private isAllowed(command: 'JOIN' | 'NICK'): boolean {
    const now = performance.now();
    const recent = (this.recent[command] = this.recent[command].filter(
      (time) => now - time < this.limits.period,
    ));
    if (recent.length < this.limits.rate) return recent.push(now) > 0;
    this.violations.push(`${command} too often`);
    return false;
  }
}

function prefixOf({ nick }: Visitor): string {
  return `:${nick}!${nick}@${nick}.tmi.twitch.tv`;
}
