import '../sdk.js';
import { PaneInfoCoder } from 'apache-beam/coders/required_coders';
import { IntervalWindow, type PaneInfo, type WindowedValue } from 'apache-beam/values';
import { instant } from '../event-time.js';
import { toText } from '../value-text.js';

/** A key's values in one window, whose bounds are epoch milliseconds. */
export interface Group {
  key: unknown;
  start: number;
  end: number;
  values: unknown[];
}

export interface Pair<Key = unknown, Value = unknown> {
  key: Key;
  value: Value;
}

/** A group of one for each of an element's windows. */
export function groupsOf({ value: { key, value }, windows }: WindowedValue<Pair>): Group[] {
  return (windows as IntervalWindow[]).map(({ start, end }) => {
    return { key, start: start.toNumber(), end: end.toNumber(), values: [value] };
  });
}

/** Joins a key's groups that have the same window or, for sessions, windows that overlap. It reuses them. */
export function joinGroups(groups: Group[], isSessions: boolean): Group[] {
  const [joined, latest] = [[] as Group[], new Map<string, Group>()];
  for (const group of groups.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
    const key = toText(group.key);
    const last = latest.get(key);
    if (
      last &&
      (isSessions ? group.start < last.end : group.start === last.start && group.end === last.end)
    ) {
      last.end = Math.max(last.end, group.end);
      for (const value of group.values) last.values.push(value);
    } else {
      latest.set(key, group);
      joined.push(group);
    }
  }
  return joined;
}

/** What a grouping emits for a window. */
export function paneOf(
  value: Pair,
  { start, end }: { start: number; end: number },
  pane: PaneInfo = PaneInfoCoder.ONE_AND_ONLY_FIRING,
): WindowedValue<Pair> {
  const window = new IntervalWindow(instant(start), instant(end));
  return { value, windows: [window], timestamp: window.maxTimestamp(), pane };
}
