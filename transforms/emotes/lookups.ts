import { setMaxListeners } from 'node:events';
import type { StepContext } from '../../beam/host.js';
import { helixFromEnvironment } from '../../clients/helix.js';
import { describeError } from '../../model/errors.js';
import type { Message } from '../../model/message.js';
import { Wakeup } from '../../model/wakeup.js';
import type { EmoteProvider } from './options.js';
import { LookupQueue } from './lookup-queue.js';
import { fetchRoomIds, PROVIDER_NAMES, providerOf, type FetchEmotes } from './providers.js';
import type { ProviderSets } from './sets.js';

/** In milliseconds. */
export const TIMING = {
  refreshInterval: 5 * 60_000,
  /** The longest that a batch waits for one lookup, and for all of them. */
  slowAfter: 2000,
  longestWait: 15_000,
  timeout: 10_000,
  rest: 30_000,
  /** A room with no messages for this long is not refreshed until its next message. */
  idleAfter: 60 * 60_000,
};

const MAX_ROOMS = 10_000;
const ROOM_ID = /^\d{1,20}$/;
/** Only logins of this form are looked up, since one invalid login fails the whole request. */
const LOGIN = /^[a-z\d]\w{0,24}$/;
const LOGINS_PER_REQUEST = 100;

/** Keeps `sets` up to date for the Twitch channels that messages come from. */
export class Lookups {
  private readonly providers: { name: EmoteProvider; fetch: FetchEmotes; queue: LookupQueue }[] = [];
  private readonly queues = new Map<EmoteProvider, LookupQueue>();
  private readonly helix = helixFromEnvironment();
  /** The key null stands for the global sets. */
  private readonly rooms = new Map<string | null, { login: string | null; seenAt: number }>();
  /** Logins whose room id has been asked for since the last refresh, or ever. */
  private readonly logins = new Map<string, 'asked' | 'stale'>();
  private readonly warnings = new Set<string>();
  private readonly change = new Wakeup();
  private readonly closing = new AbortController();
  private readonly timer: NodeJS.Timeout;

  constructor(
    private readonly sets: ProviderSets,
    names: readonly EmoteProvider[],
    private readonly context: StepContext,
    private readonly timing = TIMING,
  ) {
    const { signal } = this.closing;
    setMaxListeners(0, signal);
    for (const name of new Set(names)) {
      const fetch = providerOf(name, this.helix, { signal, timeout: timing.timeout });
      if (fetch) this.providers.push({ name, fetch, queue: this.queueOf(name) });
    }
    this.timer = setInterval(() => this.refresh(), timing.refreshInterval).unref();
    context.signal.addEventListener('abort', this.close);
  }

  /** Looks up the channels that are new, and waits a little for their sets. It never rejects. */
  async prepare(messages: readonly Message[]): Promise<void> {
    const now = performance.now();
    const logins: string[] = [];
    let isAnyNew = false;
    for (const message of messages) {
      if (message.platform !== 'twitch') continue;
      const roomId = this.sets.roomOf(message);
      if (this.see(null, null, now)) isAnyNew = true;
      if (roomId === undefined) this.noteLogin(message.channel, logins);
      else if (this.see(roomId, message.sharedFrom ? null : message.channel, now)) isAnyNew = true;
    }
    if (!isAnyNew && logins.length === 0) return;
    this.lookUpLogins(logins);
    await this.waitUntil(now + this.timing.longestWait);
  }

  readonly close = (): void => {
    clearInterval(this.timer);
    this.context.signal.removeEventListener('abort', this.close);
    for (const queue of this.queues.values()) queue.close();
    this.closing.abort();
  };

  /** Records that a room is active. Returns true if it was not being tracked. */
  private see(roomId: string | null, login: string | null, now: number): boolean {
    let room = this.rooms.get(roomId);
    const isNew = room === undefined;
    if (!room) {
      if ((roomId !== null && !ROOM_ID.test(roomId)) || this.isFull(this.rooms)) return false;
      this.rooms.set(roomId, (room = { login: null, seenAt: now }));
    }
    room.seenAt = now;
    if (roomId !== null && login && room.login !== login) this.sets.roomIds.set((room.login = login), roomId);
    if (isNew) this.lookUp(roomId, true);
    return isNew;
  }

  private noteLogin(login: string | null, toAsk: string[]): void {
    if (!login || this.logins.get(login) === 'asked' || !LOGIN.test(login)) return;
    if (!this.logins.has(login) && this.isFull(this.logins)) return;
    const isNew = !this.logins.has(login);
    this.logins.set(login, 'asked');
    if (!this.helix) {
      this.warnOnce(
        "Some Twitch messages have no room id, so their channel's own emotes are not counted. Set " +
          'TWITCH_CLIENT_ID and TWITCH_CLIENT_SECRET, or give --emotes CHANNEL=FILE.',
      );
    } else if (isNew) toAsk.push(login);
    else this.lookUpLogins([login], false);
  }

  private isFull(followed: ReadonlyMap<unknown, unknown>): boolean {
    if (followed.size < MAX_ROOMS) return false;
    this.warnOnce(
      `Emotes are fetched for ${MAX_ROOMS} channels at most. The rest get only global and stored ones.`,
    );
    return true;
  }

  private lookUp(roomId: string | null, isUrgent: boolean): void {
    for (const { name, fetch, queue } of this.providers) {
      const lookup = async (): Promise<void> => {
        const list = await fetch(roomId);
        if (this.closing.signal.aborted) return;
        this.sets.update(name, roomId, this.rooms.get(roomId)?.login ?? list.login ?? null, list);
      };
      queue.add(roomId ?? 'global', lookup, isUrgent);
    }
  }

  private lookUpLogins(logins: readonly string[], isUrgent = true): void {
    for (let start = 0; start < logins.length; start += LOGINS_PER_REQUEST) {
      const some = logins.slice(start, start + LOGINS_PER_REQUEST);
      const lookup = async (): Promise<void> => {
        const found = await fetchRoomIds(this.helix!, some, this.closing.signal);
        for (const [login, roomId] of found) this.see(roomId, login, performance.now());
      };
      this.queueOf('twitch').add(`#${some[0]}`, lookup, isUrgent);
    }
  }

  private refresh(): void {
    for (const [roomId, { seenAt }] of this.rooms) {
      if (performance.now() - seenAt > this.timing.idleAfter) this.rooms.delete(roomId);
      else this.lookUp(roomId, false);
    }
    for (const login of this.logins.keys()) this.logins.set(login, 'stale');
  }

  private async waitUntil(deadline: number): Promise<void> {
    while ([...this.queues.values()].some((queue) => queue.isAwaited)) {
      if (performance.now() >= deadline) {
        return this.warnOnce(
          'So many channels are new that some of their messages are counted before their emotes arrive.',
        );
      }
      await this.change.wait(deadline - performance.now());
    }
  }

  private queueOf(name: EmoteProvider): LookupQueue {
    const queue =
      this.queues.get(name) ??
      new LookupQueue({
        slowAfter: this.timing.slowAfter,
        rest: Math.min(this.timing.rest, this.timing.refreshInterval),
        onChange: () => this.change.notify(),
        onFailure: (problem) =>
          this.context.warn(
            `Cannot get emotes from ${PROVIDER_NAMES[name]}: ${describeError(problem).replace(/\.$/, '')}. ` +
              'The run goes on with those that it last had, if any.',
          ),
      });
    this.queues.set(name, queue);
    return queue;
  }

  private warnOnce(warning: string): void {
    if (this.warnings.size < this.warnings.add(warning).size) this.context.warn(warning);
  }
}
