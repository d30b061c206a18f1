import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { gzipSync } from 'node:zlib';

type Provider = 'bttv' | 'ffz' | '7tv';
/** Names by room id, or under `global`. A room that is missing gets a 404. */
type Sets = Record<string, string[]>;

/** BetterTTV, FrankerFaceZ and 7TV on loopback. Tests change its public fields as they go. */
export class FakeEmoteProviders {
  readonly sets: Record<Provider, Sets> = {
    bttv: { global: [] },
    ffz: { global: [] },
    '7tv': { global: [] },
  };
  /** Answers in a provider's place, unless it returns false. */
  readonly faults: Partial<Record<Provider, (response: ServerResponse, path: string) => unknown>> = {};
  /** Each request's path, which starts with its provider. */
  readonly requests: string[] = [];

  private readonly server = createServer(({ url, headers }, response) => {
    this.requests.push(url!);
    const [, provider, path] = /^\/(\w+)(.*)$/.exec(url!) as unknown as [string, Provider, string];
    const fault = this.faults[provider];
    if (fault && fault(response, path) !== false) return;
    const body = { bttv: betterTtv, ffz: frankerFaceZ, '7tv': sevenTv }[provider](path, this.sets[provider]);
    const json = JSON.stringify(body ?? { message: 'not found' });
    const isPacked = headers['accept-encoding']?.includes('gzip');
    response.writeHead(body ? 200 : 404, isPacked ? { 'content-encoding': 'gzip' } : {});
    response.end(isPacked ? gzipSync(json) : json);
  });

  static async start(): Promise<FakeEmoteProviders> {
    const fake = new FakeEmoteProviders();
    await once(fake.server.listen(0, '127.0.0.1'), 'listening');
    return fake;
  }

  get environment(): Record<string, string> {
    const base = `http://127.0.0.1:${(this.server.address() as AddressInfo).port}`;
    return { BTTV_API_URL: `${base}/bttv`, FFZ_API_URL: `${base}/ffz`, SEVENTV_API_URL: `${base}/7tv` };
  }

  async close(): Promise<void> {
    this.server.closeAllConnections();
    await new Promise((resolve) => this.server.close(resolve));
  }
}

function betterTtv(path: string, sets: Sets): object | undefined {
  const emotes = (names: string[]) => names.map((code) => ({ id: `b${code}`, code }));
  if (path === '/emotes/global') return emotes(sets.global);
  const names = sets[path.replace('/users/twitch/', '')];
  return (
    names && { id: 'own-id', channelEmotes: emotes(names.slice(0, 1)), sharedEmotes: emotes(names.slice(1)) }
  );
}

function frankerFaceZ(path: string, sets: Sets): object | undefined {
  const set = (names: string[]) => ({
    emoticons: names.map((name, id) => ({ id, name, urls: { 2: `https://cdn.ffz.example/${name}/2` } })),
  });
  if (path === '/set/global')
    return { default_sets: [3], sets: { 3: set(sets.global), 4: set(['NotForAll']) } };
  const room = path.replace('/room/id/', '');
  return sets[room] && { room: { twitch_id: Number(room), set: 9 }, sets: { 9: set(sets[room]) } };
}

function sevenTv(path: string, sets: Sets): object | undefined {
  if (path.startsWith('/users/twitch/')) {
    const room = path.replace('/users/twitch/', '');
    return (
      sets[room] && { id: room, emote_set: null, emote_set_id: sets[room].length > 0 ? `set${room}` : null }
    );
  }
  const names = sets[path.replace(/^\/emote-sets\/(set)?/, '')];
  const emotes = names?.map((name, index) => {
    const host = { url: `//cdn.7tv.example/${name}`, files: [{ name: '1x.avif' }, { name: '1x.webp' }] };
    return { id: `s${name}`, name, flags: 0, data: index === 1 ? null : { name: 'NotTheAlias', host } };
  });
  return emotes && { id: 'set', capacity: 1000, immutable: false, ...(emotes.length > 0 && { emotes }) };
}
