// A user's GroupByKey on a stream. Its groups wait in sharded state, and each is emitted once, when a clock
// that all of a job's groupings share closes its window. So nothing downstream ever needs a retraction.
//
//   input ─┬► shard ───────────┬► hold ► panes ► output
//          └► newest ► clock ──┘
import '../sdk.js';
import { PaneInfoCoder } from 'apache-beam/coders/required_coders';
import { GlobalWindow, type PaneInfo, type WindowedValue } from 'apache-beam/values';
import { digest } from '../../model/hash.js';
import { instant } from '../event-time.js';
import { hostOf } from '../host.js';
import type { GraphEditor } from '../portable/graph-editor.js';
import { groupsOf, joinGroups, paneOf, type Group, type Pair } from '../portable/groups.js';
import { emitAll, registerPrimitive, type OperatorSite } from '../primitive.js';
import { toText } from '../value-text.js';
import { bag, TIMED_URNS } from './bags.js';
import { Timers } from './timers.js';
import { closedUntil, NO_WATERMARK, observe, tick, tickInterval, type Watermark } from './watermark.js';

/** The counter of the elements that came after their window had closed, once for each such window. */
export const TOO_LATE = 'too late for a window';

/** Changing it would strand the state in a checkpoint. */
const SHARDS = 32;
/** The most groups that an operator holds before it passes them on. */
const MAX_GROUPS = 10_000;
/** A timer that fires this far ahead of the clock means that the input has ended, as when a job is drained. */
const END_OF_INPUT = 86_400_000;

const GLOBAL = [new GlobalWindow()];
const PANE = PaneInfoCoder.ONE_AND_ONLY_FIRING;

/** Between these operators, timestamps are on the runner's own scale, which follows the wall clock. */
function stamped<Value>(key: number, value: Value, time: number): WindowedValue<Pair<number, Value>> {
  return { value: { key, value }, timestamp: instant(time), windows: GLOBAL, pane: PANE };
}

/** A pane keeps the time of the tick that closed it, so that a later grouping has it before that tick fires there. */
type ClosedPane = PaneInfo & { closedAt?: number };

const SHARD = registerPrimitive<Pair>('chatbeam:shard_groups:v1', (_, output) => {
  const groups: Group[] = [];
  let time = Infinity;
  const flush = () => {
    const shards = new Map<number, Group[]>();
    for (const group of joinGroups(groups.splice(0), false)) {
      const shard = parseInt(digest(toText(group.key)).slice(0, 4), 16) % SHARDS;
      if (!shards.get(shard)?.push(group)) shards.set(shard, [group]);
    }
    const elements = [...shards].map(([shard, held]) => stamped(shard, held, time));
    time = Infinity;
    return emitAll(elements, output);
  };
  return {
    process(element) {
      time = Math.min(time, (element.pane as ClosedPane).closedAt ?? Date.now());
      for (const group of groupsOf(element)) groups.push(group);
      return groups.length < MAX_GROUPS ? null : flush();
    },
    finishBundle: async () => void (await flush()),
  };
});

const NEWEST = registerPrimitive<unknown>('chatbeam:newest_time:v1', (_, output) => {
  let newest = -Infinity;
  return {
    process({ timestamp }) {
      newest = Math.max(newest, timestamp.toNumber());
      return null;
    },
    async finishBundle() {
      const time = newest;
      newest = -Infinity;
      if (time > -Infinity) await output.receive(stamped(0, time, Date.now()));
    },
  };
});

/** Keeps the watermark under one key, and at each tick tells every shard until when windows are closed. */
const CLOCK = registerPrimitive<Pair<number, number>, number>(
  `${TIMED_URNS}clock:v1`,
  (lateness, output, site) => {
    const [timers, times] = [new Timers(site), [] as number[]];
    const setTick = (at: number): void => timers.set({ key: 0, tag: '', at: at + tickInterval(lateness) });

    async function advance(firedAt: number | undefined): Promise<void> {
      const [state, now] = [bag<Watermark>(site, 'head', 0), Date.now()];
      const [stored] = await state.read();
      if (!stored) setTick(now);
      let watermark = times.splice(0).reduce((so, time) => observe(so, time, now), stored ?? NO_WATERMARK);
      if (firedAt !== undefined) {
        watermark = tick(watermark, lateness, now);
        const hasEnded = firedAt > now + END_OF_INPUT;
        // A late tick is followed a whole interval from now. An early one doubles its lead, to find the end soon.
        if (!hasEnded) setTick(firedAt + Math.abs(firedAt - now));
        const closed = hasEnded ? Infinity : closedUntil(watermark, lateness);
        const ticks = Array.from({ length: SHARDS }, (_, shard) => stamped(shard, closed, firedAt));
        if (closed > -Infinity) await emitAll(ticks, output);
      }
      await state.replace([watermark]);
    }

    return {
      process({ value }) {
        times.push(value.value);
        return null;
      },
      async finishBundle() {
        const fired = (await timers.fired()).at(-1);
        if (fired || times.length > 0) await advance(fired?.at);
        await timers.finish();
      },
    };
  },
);

interface HoldOptions {
  name: string;
  isSessions: boolean;
}

/** Takes a shard's groups, and the clock's ticks. A tick's timer waits for all that was sent before the tick. */
const HOLD = registerPrimitive<Pair<number, Group[] | number>, HoldOptions>(
  `${TIMED_URNS}hold_groups:v1`,
  ({ name, isSessions }, output, site) => {
    const [timers, arrived] = [new Timers(site), new Map<number, Group[][]>()];
    const host = hostOf(site.context.descriptor)!;
    let hasWarned = false;
    const onLate = ({ values, start }: Group): void => {
      host.count(TOO_LATE, values.length);
      if (hasWarned) return;
      hasWarned = true;
      host.warn(
        `"${name}" left out an element that came after its window of ${new Date(start).toISOString()} had closed. ` +
          'Messages are stored all the same. See --lateness.',
      );
    };
    return {
      process({ value: { key, value }, timestamp }) {
        if (typeof value === 'number') timers.set({ key, tag: String(value), at: timestamp.toNumber() });
        else if (!arrived.get(key)?.push(value)) arrived.set(key, [value]);
        return null;
      },
      async finishBundle() {
        await Promise.all(
          [...arrived].map(([shard, lists]) => bag(site, 'arrived', shard).append(lists.flat())),
        );
        arrived.clear();
        const latest = new Map((await timers.fired()).map((timer) => [timer.key as number, timer]));
        for (const [shard, { tag, at }] of latest) {
          const groups = await close(site, shard, Number(tag), isSessions, onLate);
          await emitAll(
            groups.map((group) => stamped(shard, group, at)),
            output,
          );
        }
        await timers.finish();
      },
    };
  },
);

/** Takes a shard's groups whose windows end by `until` out of its state. */
async function close(
  site: OperatorSite,
  shard: number,
  until: number,
  isSessions: boolean,
  onLate: (group: Group) => void,
): Promise<Group[]> {
  // The head holds until when windows are closed, and when the first open one ends.
  const head = bag<number>(site, 'head', shard);
  const [arrived, open] = [bag<Group>(site, 'arrived', shard), bag<Group>(site, 'open', shard)];
  const [[closed = -Infinity, firstEnd = Infinity], arrivals] = await Promise.all([
    head.read(),
    arrived.read(),
  ]);
  // An element that is older than the closed time could belong to a session which has been emitted.
  const isLate = ({ start, end }: Group): boolean => (isSessions ? start < closed : end <= closed);
  arrivals.filter(isLate).forEach(onLate);
  const fresh = arrivals.filter((group) => !isLate(group));
  const hasClosed = ({ end }: Group): boolean => end <= until;
  const isDue = firstEnd <= until || fresh.some(hasClosed);
  const groups = joinGroups(isDue ? [...(await open.read()), ...fresh] : fresh, isSessions);
  const rest = groups.filter((group) => !hasClosed(group));
  await Promise.all([
    arrivals.length > 0 && arrived.replace([]),
    isDue ? open.replace(rest) : open.append(rest),
    head.replace([
      Math.max(closed, until),
      rest.reduce((first, { end }) => Math.min(first, end), isDue ? Infinity : firstEnd),
    ]),
  ]);
  return groups.filter(hasClosed);
}

const PANES = registerPrimitive<Pair<number, Group>>('chatbeam:groups_to_panes:v1', (_, output) => ({
  process({ value: { value: group }, timestamp }) {
    const pane: ClosedPane = { ...PANE, closedAt: timestamp.toNumber() };
    return output.receive(paneOf({ key: group.key, value: group.values }, group, pane));
  },
}));

/** A GroupByKey, with the ids of its transform and collections. */
export interface StreamGrouping extends HoldOptions {
  id: string;
  input: string;
  output: string;
  /** Whether no other grouping of the stream leads to it. */
  isFirst: boolean;
}

/** Replaces a stream's groupings with the operators above. */
export function closeByEventTime(graph: GraphEditor, groupings: StreamGrouping[], lateness: number): void {
  const [added, newest] = [[] as string[], [] as string[]];
  const collection = (id: string): string => graph.addKeyedCollection(id, groupings[0].input);
  const [times, ticks] = ['chatbeam_times', 'chatbeam_ticks'].map(collection);
  for (const { id, input, output, name, isSessions, isFirst } of groupings) {
    const { uniqueName } = graph.transforms[id];
    const [shards, all, closed] = ['shards', 'all', 'closed'].map((part) => collection(`${id}_${part}`));
    graph.remove(id);
    added.push(
      graph.addOperator(`${uniqueName}/shard`, SHARD(), input, shards),
      graph.addFlatten(`${uniqueName}/with ticks`, [shards, ticks], all),
      graph.addOperator(`${uniqueName}/hold`, HOLD({ name, isSessions }), all, closed),
      graph.addOperator(`${uniqueName}/panes`, PANES(), closed, output),
    );
    if (!isFirst) continue;
    newest.push(collection(`${id}_newest`));
    added.push(graph.addOperator(`${uniqueName}/newest`, NEWEST(), input, newest.at(-1)!));
  }
  added.push(
    graph.addFlatten('watermark/times', newest, times),
    graph.addOperator('watermark/clock', CLOCK(lateness), times, ticks),
  );
  graph.addRoots(added);
}
