import { ChatbeamError } from '../../model/errors.js';
import { POST_COLLECTION } from '../formats/jetstream.js';

const V1_PATH = '/subscribe';
const V2_PATH = '/xrpc/network.bsky.jetstream.subscribeEvents';

const PUBLIC_SERVERS = ['1.us-east', '1.us-west', '2.us-east', '2.us-west'].map(
  (name) => `wss://jetstream${name}.bsky.network`,
);

/** The servers of an input, to be tried in turn: those that it lists, the environment's, or Bluesky's own. */
export function serversOf(input: string): URL[] {
  const listed = input.replace(/^bluesky:/, '').trim() || process.env.BLUESKY_JETSTREAM_URL?.trim();
  return (listed ? listed.split(/,\s*(?=wss?:)/) : PUBLIC_SERVERS).map((address) => {
    const url = URL.canParse(address) ? new URL(address) : undefined;
    if (!url || !/^wss?:$/.test(url.protocol)) {
      throw new ChatbeamError(
        'A Jetstream server must be a ws:// or wss:// address. Write bluesky: or bluesky:wss://HOST, ' +
          'check BLUESKY_JETSTREAM_URL, and give words to look for with --track.',
      );
    }
    if (url.pathname === '/')
      url.pathname = /^jetstream\.[\w-]+\.bsky\.network$/.test(url.host) ? V2_PATH : V1_PATH;
    url.hash = '';
    return url;
  });
}

/** A server for people and positions: without its login or query. */
export function nameOfServer({ origin, pathname }: URL): string {
  return origin + pathname;
}

/** Asks for posts from a time in milliseconds, or else from now. Both versions take a time as their cursor. */
export function subscriptionUrl(server: URL, from: number | undefined): URL {
  const url = new URL(server);
  url.searchParams.set(url.pathname.endsWith(V2_PATH) ? 'collections' : 'wantedCollections', POST_COLLECTION);
  if (from !== undefined) url.searchParams.set('cursor', String(from * 1000));
  return url;
}
