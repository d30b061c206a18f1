import { render, type FunctionComponent, type VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Status, Stream } from '../api/shapes.js';
import { isRested, request, ShownStream, StoreStatus, tracked, type View } from './api.js';
import { currentChannel, currentQuery, currentRoute, useLocation, withQuery } from './location.js';
import { AlertsPage } from './pages/alerts.js';
import { ComparePage } from './pages/compare.js';
import { EmotePage } from './pages/emote.js';
import { EmotesPage } from './pages/emotes.js';
import { HealthPage } from './pages/health.js';
import { OverviewPage } from './pages/overview.js';
import { SearchPage } from './pages/search.js';
import { StreamsPage } from './pages/streams.js';
import { TopicsPage } from './pages/topics.js';
import { UserPage } from './pages/user.js';
import { Empty, Failure, Loading } from './parts/card.js';
import { Header } from './parts/header.js';
import { useStream } from './stream.js';
import './styles/index.css';
import { chosenTheme } from './theme.js';

const PAGES: Record<string, FunctionComponent<View & { subject: string }> | undefined> = {
  '': OverviewPage,
  channel: OverviewPage,
  streams: StreamsPage,
  compare: ComparePage,
  emotes: EmotesPage,
  emote: EmotePage,
  user: UserPage,
  search: SearchPage,
  alerts: AlertsPage,
  topics: TopicsPage,
  health: HealthPage,
};

const POLL = 3000;
const DAY = 86_400_000;
const MODEST = 1_000_000;

/** The store's state, asked for again and again while the page is in view. */
function useStatus(channel: string | undefined): { status?: Status; error?: string } {
  const [state, setState] = useState<{ status?: Status; error?: string }>({});
  useEffect(() => {
    let isWanted = true;
    let isAsking = false;
    async function ask(): Promise<void> {
      isAsking = true;
      const next = await tracked(() => request<Status>(withQuery('/api/status', { channel }))).then(
        (status) => ({ status, error: undefined }),
        (error: Error) => ({ error: error.message }),
      );
      if (isWanted) setState((last) => ({ ...last, ...next }));
      isAsking = false;
    }
    void ask();
    const timer = setInterval(() => !document.hidden && !isAsking && isRested() && void ask(), POLL);
    return () => {
      isWanted = false;
      clearInterval(timer);
    };
  }, [channel]);
  return state;
}

/** A modest import opens whole. Otherwise it is the last day, which ends at the newest message that is not in the future. */
function defaultRange({ firstAt, lastAt, live, messages, store }: Status): string {
  if (lastAt && Date.parse(lastAt) > Date.now() + DAY) return '24h';
  const isShort = !firstAt || !lastAt || Date.parse(lastAt) - Date.parse(firstAt) < DAY;
  return isShort || (!live && messages <= MODEST && store !== 'bigquery') ? 'all' : '24h';
}

function scopeOf(status: Status, stream?: Stream): View['scope'] {
  const { range, from, to } = currentQuery();
  if (stream) return { channel: stream.channel ?? undefined, stream: stream.id, from, to };
  return {
    channel: currentChannel(),
    from,
    to,
    range: range ?? (from || to ? undefined : defaultRange(status)),
  };
}

function Page({ status }: { status: Status }): VNode {
  const { page, subject } = currentRoute();
  const Chosen = PAGES[page];
  const { stream, error, isLoading } = useStream(status);
  if (!Chosen) return <Empty title="There is no such page">Choose one from the menu.</Empty>;
  if (error) return <Failure message={error} />;
  if (isLoading) return <Loading />;
  if (status.lastAt || page === 'alerts' || page === 'topics' || page === 'health') {
    return (
      <ShownStream.Provider value={stream}>
        <Chosen
          key={page === 'channel' ? '' : page + subject}
          status={status}
          scope={scopeOf(status, stream)}
          stream={stream}
          subject={subject}
        />
      </ShownStream.Provider>
    );
  }
  return (
    <Empty title="No messages yet">
      Listen to a channel with <code>chatbeam run twitch:CHANNEL</code>, or import logs with{' '}
      <code>chatbeam run FOLDER</code>. This page fills in as they arrive.
    </Empty>
  );
}

function App(): VNode {
  useLocation();
  const { status, error } = useStatus(currentChannel());
  const [, setTheme] = useState(chosenTheme());
  document.documentElement.dataset.theme = chosenTheme();

  const main = useRef<HTMLElement>(null);
  const { page, subject } = currentRoute();
  const place = page === 'channel' ? '' : `${page}${subject}`;
  const lastPlace = useRef(place);
  useEffect(() => {
    if (lastPlace.current === place) return;
    lastPlace.current = place;
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [place]);

  return (
    <StoreStatus.Provider value={status}>
      <Header status={status} onTheme={setTheme} />
      <main id="main" tabIndex={-1} ref={main}>
        {error && <Failure message={error} />}
        {status && <Page status={status} />}
      </main>
    </StoreStatus.Provider>
  );
}

render(<App />, document.body);
