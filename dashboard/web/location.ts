// The address bar holds the page, the range and every filter, so that any view can be linked to.
import { useEffect, useState } from 'preact/hooks';
import { fromSegment, toSegment } from '../api/path-names.js';

export type Query = Record<string, string | number | boolean | null | undefined>;

const CHANGED = 'popstate';

export function withQuery(path: string, query: Query = {}): string {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    value == null || value === '' ? [] : [[name, String(value)]],
  );
  return pairs.length > 0 ? `${path}?${new URLSearchParams(pairs)}` : path;
}

export const currentQuery = (): Record<string, string | undefined> =>
  Object.fromEntries(new URLSearchParams(location.search));

/** A path whose values are escaped, such as path`/user/${name}`. */
export function path(parts: TemplateStringsArray, ...values: string[]): string {
  return String.raw(parts, ...values.map(toSegment));
}

/** The page's name, and what it is about. */
export function currentRoute(): { page: string; subject: string } {
  const [, page, subject = ''] = location.pathname.split('/');
  return { page, subject: fromSegment(decodeURIComponent(subject)) };
}

export function currentChannel(): string | undefined {
  const { page, subject } = currentRoute();
  return page === 'channel' ? subject : currentQuery().channel;
}

/** A link that keeps the channel, the range, and the stream unless it leaves that channel or names another range. */
export function linkTo(to: string, query: Query = {}): string {
  const { theme, ...address } = currentQuery();
  // The comparison's range is of offsets, which mean nothing on another page.
  const { range, from, to: end, stream }: Query = currentRoute().page === 'compare' ? {} : address;
  const leaves =
    query.range || ('channel' in query && currentChannel() && query.channel !== currentChannel());
  const kept = { channel: currentChannel(), stream: leaves ? null : stream, range, from, to: end, theme };
  const { channel, ...rest }: Query = { ...kept, ...query };
  return to === '/' && channel
    ? withQuery(path`/channel/${String(channel)}`, rest)
    : withQuery(to, { channel, ...rest });
}

/** This page with some of its query changed. */
export function changed(query: Query): string {
  return linkTo(currentRoute().page === 'channel' ? '/' : location.pathname, { ...currentQuery(), ...query });
}

export function between(from: number, to: number): Query {
  return { range: null, from: new Date(from).toISOString(), to: new Date(to).toISOString() };
}

/** The range that a point of a series counts. The series' own ends cut its first and last buckets short. */
export function bucketOf(
  series: { from: string; to: string; bucketSeconds: number },
  { ts }: { ts: string },
  shift = 0,
): Query {
  const [start, from, to] = [ts, series.from, series.to].map((time) => Date.parse(time) + shift);
  return between(Math.max(start, from), Math.min(start + series.bucketSeconds * 1000, to));
}

/**
 * The link to the messages behind a figure, oldest first. `query` is what the figure was asked with, such as a
 * scope, and the filters of /api/messages that single it out. Nothing is taken from the address but the theme.
 */
export function linkToMessages(query: Query): string {
  const { theme } = currentQuery();
  return withQuery('/search', { counted: true, ...query, limit: null, order: 'oldest', theme });
}

/** The link to the messages of the minute that starts at a time. */
export function linkToMinute(query: Query, start: string): string {
  return linkToMessages({ ...query, ...between(Date.parse(start), Date.parse(start) + 60_000) });
}

export function go(address: string): void {
  history.pushState(null, '', address);
  dispatchEvent(new Event(CHANGED));
}

function followLink(event: MouseEvent): void {
  const link = (event.target as Element).closest('a');
  const isPlain = event.button === 0 && !(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey);
  if (!link || !isPlain || link.origin !== location.origin || link.hash || link.pathname.startsWith('/api/'))
    return;
  event.preventDefault();
  go(link.href);
}

/** Renders again whenever the address changes, and follows links without reloading. */
export function useLocation(): void {
  const [, setAddress] = useState(location.href);
  useEffect(() => {
    const update = (): void => setAddress(location.href);
    addEventListener(CHANGED, update);
    addEventListener('click', followLink);
    return () => {
      removeEventListener(CHANGED, update);
      removeEventListener('click', followLink);
    };
  }, []);
}
