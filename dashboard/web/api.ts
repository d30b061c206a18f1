import { createContext } from 'preact';
import { useContext, useEffect, useState } from 'preact/hooks';
import type { Page, Status } from '../api/shapes.js';
import { withQuery, type Query } from './location.js';

/** What every page is drawn from. */
export interface View {
  status: Status;
  /** The channel and range, as the API takes them. */
  scope: { channel?: string; range?: string; from?: string; to?: string };
}

/** The channel on show: the chosen one, or the only one that there is. */
export function soleChannel({ scope, status }: View): string | undefined {
  return scope.channel ?? (status.channels.length === 1 ? status.channels[0] : undefined);
}

export const StoreStatus = createContext<Status | undefined>(undefined);

/** The server said no, and would again. */
class Refused extends Error {}

export async function request<Answer>(address: string, method = 'GET', body?: unknown): Promise<Answer> {
  const sent =
    body === undefined ? {} : { body: JSON.stringify(body), headers: { 'content-type': 'application/json' } };
  const response = await fetch(address, { method, ...sent }).catch(() => {
    throw new Error('The server is not answering. Is chatbeam still running?');
  });
  const answer = await response.json();
  if (!response.ok) throw new (response.status < 500 ? Refused : Error)(answer.error);
  return answer;
}

export interface Loaded<Data> {
  data?: Data;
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

/** A route's answer, kept up to date. A null path asks for nothing. */
export function useApi<Data>(path: string | null, query: Query = {}): Loaded<Data> {
  const address = path ? withQuery(path, query) : undefined;
  const status = useContext(StoreStatus);

  const [reloads, setReloads] = useState(0);
  const [result, setResult] = useState<{ address?: string; data?: Data; error?: string; isOutage?: boolean }>(
    {},
  );
  // After an outage, each new status is a reason to try again.
  const cue = result.isOutage ? status : status?.messages;
  useEffect(() => {
    if (!address) return setResult({});
    let isWanted = true;
    tracked(() => request<Data>(address)).then(
      (data) => isWanted && setResult({ address, data }),
      (error: Error) =>
        isWanted && setResult({ address, error: error.message, isOutage: !(error instanceof Refused) }),
    );
    return () => void (isWanted = false);
  }, [address, cue, reloads]);
  return { ...result, isStale: result.address !== address, reload: () => setReloads((count) => count + 1) };
}

export interface Paged<Data> extends Loaded<Data> {
  /** Present while there is another page. */
  more?: () => void;
}

/** The pages of a list that have been asked for so far, as one. It holds still once it has grown. */
export function usePages<Data extends Page<unknown>>(path: string | null, query: Query = {}): Paged<Data> {
  const address = withQuery(path ?? '', query);
  const first = useApi<Data>(path, query);
  const [grown, setGrown] = useState<{ address: string; data: Data }>();
  const action = useAction();
  const data = grown?.address === address ? grown.data : first.data;
  async function grow(shown: Data): Promise<void> {
    const { items, next } = await request<Data>(withQuery(path!, { ...query, cursor: shown.next }));
    setGrown({ address, data: { ...shown, next, items: [...shown.items, ...items] } });
  }
  return {
    data,
    error: first.error ?? action.error,
    isStale: first.isStale || action.isBusy,
    more: data?.next && !first.isStale ? () => action.run(() => grow(data)) : undefined,
    reload() {
      setGrown(undefined);
      first.reload();
    },
  };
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
