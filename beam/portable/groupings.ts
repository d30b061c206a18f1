import type { PipelineProto } from '../sdk.js';
import {
  IsBounded_Enum as IsBounded,
  MergeStatus_Enum as MergeStatus,
  type Components,
} from 'apache-beam/proto/beam_runner_api';
import { ChatbeamError } from '../../model/errors.js';
import { closeByEventTime, type StreamGrouping } from '../stream/grouping.js';
import { groupInGlobalWindow } from './batch-windows.js';
import { GraphEditor } from './graph-editor.js';

const GROUP_BY_KEY = 'beam:transform:group_by_key:v1';
const COMBINE = 'beam:transform:combine_per_key:v1';
const GLOBAL_WINDOWS = 'beam:window_fn:global_windows:v1';
const WINDOW_FNS = /^beam:window_fn:(global|fixed|sliding|session)_windows:v1$/;

interface Grouping extends StreamGrouping {
  /** The name of the transform that the user applied. */
  name: string;
  isStream: boolean;
  isGlobal: boolean;
  /** Whether it has a trigger or a window function that the user wrote. */
  isCustom: boolean;
  /** Whether it groups sessions that an earlier grouping has merged already. */
  regroupsSessions: boolean;
}

function factsOf({ pcollections, windowingStrategies }: Components, collection: string) {
  const { isBounded, windowingStrategyId } = pcollections[collection];
  const { windowFn, mergeStatus, trigger } = windowingStrategies[windowingStrategyId];
  return {
    isStream: isBounded === IsBounded.UNBOUNDED,
    isGlobal: windowFn!.urn === GLOBAL_WINDOWS,
    isSessions: mergeStatus === MergeStatus.NEEDS_MERGE,
    isCustom: trigger?.trigger.oneofKind !== 'default' || !WINDOW_FNS.test(windowFn!.urn),
  };
}

/** The groupings that wait for their windows to close. Those inside a stream's `dedup` do not. */
export function groupingsOf({ components }: PipelineProto): Grouping[] {
  const leaves = Object.entries(components!.transforms).filter(
    ([, { spec, subtransforms }]) => spec && subtransforms.length === 0,
  );
  const makers = new Map(
    leaves.flatMap(([id, { outputs }]) => Object.values(outputs).map((made) => [made, id] as const)),
  );
  /** The transforms that lead to a collection through collections that pass a test. */
  const upstream = (collection: string, passes: (collection: string) => boolean): (string | undefined)[] => {
    const found = new Set([collection]);
    for (const id of found) {
      const inputs = Object.values(components!.transforms[makers.get(id)!]?.inputs ?? {});
      for (const input of inputs.filter(passes)) found.add(input);
    }
    return [...found].map((id) => makers.get(id));
  };
  const all = leaves.flatMap(([id, { spec, inputs, outputs, uniqueName }]) => {
    if (spec!.urn !== GROUP_BY_KEY) return [];
    const [[input], [output]] = [Object.values(inputs), Object.values(outputs)];
    const facts = factsOf(components!, input);
    const name = uniqueName.split(/\/(?:groupByKey|combinePerKey)/)[0];
    return uniqueName.includes('first arrivals/') ? [] : { ...facts, id, input, output, name };
  });
  const windowingOf = (id: string): string => components!.pcollections[id].windowingStrategyId;
  return all.map((grouping) => {
    const follows = (passes: (collection: string) => boolean): boolean => {
      const earlier = upstream(grouping.input, passes);
      return all.some(({ id, isStream }) => isStream && earlier.includes(id));
    };
    const regroupsSessions =
      grouping.isSessions && follows((id) => windowingOf(id) === windowingOf(grouping.input));
    return { ...grouping, isFirst: !follows(() => true), regroupsSessions };
  });
}

/** Throws a `ChatbeamError` for a grouping or a side input that would not give batch results on a runner. */
export function refuseInexact(pipeline: PipelineProto): void {
  for (const { name, isStream, isGlobal, isCustom, regroupsSessions } of groupingsOf(pipeline)) {
    if (isCustom) {
      throw new ChatbeamError(
        `This runner cannot run "${name}": it has its own trigger or kind of window. Use windowInto of chatbeam/beam.`,
      );
    }
    if (!isStream || !(isGlobal || regroupsSessions)) continue;
    const problem = isGlobal
      ? 'a stream in the global window, which never closes'
      : "a stream's sessions again";
    throw new ChatbeamError(
      `This runner cannot run "${name}": it groups ${problem}. Apply windowInto before it, or use the direct runner.`,
    );
  }
  for (const { name, collection } of sideInputsOf(pipeline)) {
    const { isStream, isGlobal } = factsOf(pipeline.components!, collection);
    if (isGlobal && !isStream) continue;
    throw new ChatbeamError(
      `This runner cannot run "${name}": its side input is ${isStream ? 'a stream' : 'windowed'}. Join with coGroupBy.`,
    );
  }
}

/** Each side input's collection, with the name of the transform that takes it. */
export function sideInputsOf({ components }: PipelineProto): { name: string; collection: string }[] {
  return Object.values(components!.transforms).flatMap(({ inputs, uniqueName: name }) =>
    Object.entries(inputs).flatMap(([tag, collection]) =>
      tag.startsWith('side.') ? { name, collection } : [],
    ),
  );
}

/** Rewrites users' groupings, in place, so that their windows go by event time whatever the runner's watermark. */
export function adaptGroupings(pipeline: PipelineProto, lateness: number): void {
  refuseInexact(pipeline);
  const graph = new GraphEditor(pipeline);
  const windowed = groupingsOf(pipeline).filter(({ isGlobal }) => !isGlobal);
  for (const { id, isSessions } of windowed.filter(({ isStream }) => !isStream)) {
    // A runner may combine before its shuffle, so a combine moves whole.
    const parent = graph.parentOf(id);
    groupInGlobalWindow(
      graph,
      parent && graph.transforms[parent].spec?.urn === COMBINE ? parent : id,
      isSessions,
    );
  }
  const streams = windowed.filter(({ isStream }) => isStream);
  if (streams.length > 0) closeByEventTime(graph, streams, lateness);
}
