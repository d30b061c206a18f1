import { createContext } from 'preact';
import { useContext, useEffect, useState } from 'preact/hooks';
import type { Page, Status, Stream } from '../api/shapes.js';
import { withQuery, type Query } from './location.js';
import { inPageWords } from './wording.js';

/** What every page is drawn from. */
export interface View {
  status: Status;
  /** The channel, and the stream or range, as the API takes them. */
  scope: { channel?: string; stream?: string; range?: string; from?: string; to?: string };
  /** The one that the scope names. */
  stream?: Stream;
}

/** The channel on show: the chosen one, or the only one that there is. A stream may have none. */
export function soleChannel({ scope, status }: View): string | undefined {
  return scope.channel ?? (!scope.stream && status.channels.length === 1 ? status.channels[0] : undefined);
}

export const StoreStatus = createContext<Status | undefined>(undefined);
export const ShownStream = createContext<Stream | undefined>(undefined);

/** The server said no, and would again. */
class Refused extends Error {}

export async function request<Answer>(address: string, method = 'GET', body?: unknown): Promise<Answer> {
  const sent =
    body === undefined ? {} : { body: JSON.stringify(body), headers: { 'content-type': 'application/json' } };
  const response = await fetch(address, { method, ...sent }).catch(() => {
    throw new Error('The server is not answering. Is chatbeam still running?');
  });
  // After a sign-out in another tab, or a change of token, the page itself answers with the way to sign in.
  if (response.status === 401) location.reload();
  const answer = await response.json();
  if (!response.ok) throw new (response.status < 500 ? Refused : Error)(inPageWords(answer.error));
  return answer;
}

export interface Loaded<Data> {
  data?: Data;
  /** What `data` was asked with, from which links to its messages are made. */
  query?: Query;
  error?: string;
  /** True while `data` still answers an earlier address. */
  isStale: boolean;
  reload(): void;
}

let loading = 0;
let busySince = 0;
let restUntil = 0;

/** A refresh waits four times as long as the last one took, so that a run keeps most of the machine. */
export const isRested = (): boolean => loading === 0 && performance.now() >= restUntil;

export async function tracked<Data>(load: () => Promise<Data>): Promise<Data> {
  if (loading++ === 0) busySince = performance.now();
  try {
    return await load();
  } finally {
    if (--loading === 0) restUntil = performance.now() + 4 * (performance.now() - busySince);
  }
}

interface Result<Data> {
  key?: string;
  query?: Query;
  data?: Data;
  error?: string;
  isOutage?: boolean;
}

/** Loads again whenever `key` changes, messages arrive, or any tab makes a change. Without a key, it loads nothing. */
function useLoaded<Data>(key: string | undefined, query: Query, load: () => Promise<Data>): Loaded<Data> {
  const status = useContext(StoreStatus);

  const [reloads, setReloads] = useState(0);
  const [result, setResult] = useState<Result<Data>>({});
  // After an outage, each new status is a reason to try again.
  const cue = result.isOutage ? status : `${status?.messages} ${status?.revision}`;
  useEffect(() => {
    if (!key) return setResult({});
    let isWanted = true;
    tracked(load).then(
      (data) => isWanted && setResult({ key, query, data }),
      (error: Error) =>
        isWanted && setResult({ key, error: error.message, isOutage: !(error instanceof Refused) }),
    );
    return () => void (isWanted = false);
  }, [key, cue, reloads]);
  return { ...result, isStale: result.key !== key, reload: () => setReloads((count) => count + 1) };
}

/** A route's answer, kept up to date. A null path asks for nothing. */
export function useApi<Data>(path: string | null, query: Query = {}): Loaded<Data> {
  const address = path ? withQuery(path, query) : undefined;
  return useLoaded(address, query, () => request<Data>(address!));
}

export interface Paged<Data> extends Loaded<Data> {
  /** Present while there is another page. */
  more?: () => void;
}

/** The API's default `limit`, and its highest. */
const [PAGE, LARGEST_PAGE] = [50, 500];

/** The start of a list, in as few requests as can be: on BigQuery, each is a scan. */
async function firstItems<Data extends Page<unknown>>(
  path: string,
  query: Query,
  wanted: number,
): Promise<Data> {
  const items: unknown[] = [];
  let page: Data | undefined;
  do {
    const limit = Math.min(wanted - items.length, LARGEST_PAGE);
    page = await request<Data>(withQuery(path, { ...query, limit, cursor: page?.next }));
    items.push(...page.items);
  } while (page.next && items.length < wanted);
  return { ...page, items };
}

/** The pages of a list that have been asked for so far, as one, and all kept up to date. */
export function usePages<Data extends Page<unknown>>(path: string | null, query: Query = {}): Paged<Data> {
  const address = withQuery(path ?? '', query);
  const [grown, setGrown] = useState({ address, pages: 1 });
  const pages = grown.address === address ? grown.pages : 1;
  const loaded = useLoaded(path ? `${pages} ${address}` : undefined, query, () =>
    firstItems<Data>(path!, query, pages * Number(query.limit ?? PAGE)),
  );
  const grow = (): void => void (loaded.isStale || setGrown({ address, pages: pages + 1 }));
  return { ...loaded, more: loaded.data?.next ? grow : undefined };
}

/** Runs a change, and keeps its error to show. */
export function useAction(): { error?: string; isBusy: boolean; run(action: () => Promise<unknown>): void } {
  const [state, setState] = useState<{ error?: string; isBusy: boolean }>({ isBusy: false });
  return {
    ...state,
    run(action) {
      setState({ isBusy: true });
      action().then(
        () => setState({ isBusy: false }),
        (error: Error) => setState({ isBusy: false, error: error.message }),
      );
    },
  };
}
