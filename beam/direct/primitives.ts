import type { PipelineProto } from '../sdk.js';
import { deserializeFn } from 'apache-beam/internal/serialize';
import {
  OutputTime_Enum,
  ParDoPayload,
  type PTransform as TransformProto,
  type WindowingStrategy,
} from 'apache-beam/proto/beam_runner_api';
import type { CombineFn } from 'apache-beam/transforms/group_and_combine';
import { ChatbeamError } from '../../model/errors.js';
import { digest } from '../../model/hash.js';
import type { Substitutable } from '../substitution.js';

type Components = NonNullable<PipelineProto['components']>;

export type Combiner = CombineFn<unknown, unknown, unknown>;

/** The options of a slot of the kind `group`. */
export interface GroupMark {
  /** A GroupByKey has none. */
  combiner?: Combiner;
  /** Whether windows that overlap become one, as sessions do. */
  merges: boolean;
}

export const PAR_DO_URN = 'beam:transform:pardo:v1';
export const FLATTEN_URN = 'beam:transform:flatten:v1';

const GLOBAL = 'beam:window_fn:global_windows:v1';
const SESSIONS = 'beam:window_fn:session_windows:v1';
const WINDOW_FNS = [GLOBAL, SESSIONS, 'beam:window_fn:fixed_windows:v1', 'beam:window_fn:sliding_windows:v1'];

/** The end of a grouping's name that says how the SDK expands it, which also depends on its windows. */
const SDK_INNARDS =
  /((?:^|\/)(?:groupBy\(|groupGlobally|countPerElement)[^/]*)(?:\/groupByKey|\/combinePerKey\([^/]*)+$/;

export function cannotRun(name: string, problem: string): ChatbeamError {
  return new ChatbeamError(`The direct runner cannot run "${name}": it ${problem}.`);
}

function strategyOf(
  { pcollections, windowingStrategies }: Components,
  collection: string,
): WindowingStrategy {
  return windowingStrategies[pcollections[collection].windowingStrategyId];
}

export function isWindowed(components: Components, collection: string): boolean {
  return strategyOf(components, collection).windowFn!.urn !== GLOBAL;
}

export function parDoOf({ spec }: TransformProto): ParDoPayload | undefined {
  return spec?.urn === PAR_DO_URN ? ParDoPayload.fromBinary(spec.payload) : undefined;
}

/** Whether it is the SDK's `reshuffle`, which `create` applies. On one machine it has nothing to do. */
export function isReshuffle({ transforms }: Components, { subtransforms }: TransformProto): boolean {
  return subtransforms.length === 2 && transforms[subtransforms[0]].uniqueName.endsWith('/groupByRandomKey');
}

/** The mark for one of Beam's own primitives that the runner has a version of, with a fingerprint of it. */
export function primitiveMark(
  components: Components,
  transform: TransformProto,
): (Substitutable & { code: string; name?: string }) | undefined {
  const urn = transform.spec?.urn;
  if (urn === 'beam:transform:impulse:v1') return { kind: 'impulse', options: {}, code: '' };
  const combiner = serializedCombiner(components, transform);
  if (!combiner && urn !== 'beam:transform:group_by_key:v1') return undefined;

  const { windowFn, trigger, outputTime } = strategyOf(components, transform.inputs.main);
  if (!WINDOW_FNS.includes(windowFn!.urn)) {
    throw cannotRun(
      transform.uniqueName,
      'groups in custom windows. Use fixed, sliding, session or global ones',
    );
  }
  if (trigger?.trigger.oneofKind !== 'default' || outputTime !== OutputTime_Enum.END_OF_WINDOW) {
    throw cannotRun(transform.uniqueName, 'has a trigger or an output time of its own. Leave the defaults');
  }
  const options: GroupMark = {
    combiner: combiner && (deserializeFn(combiner) as Combiner),
    merges: windowFn!.urn === SESSIONS,
  };
  const windows = windowFn!.urn + Buffer.from(windowFn!.payload).toString('hex');
  const name = transform.uniqueName.replace(SDK_INNARDS, '$1');
  return {
    kind: 'group',
    name,
    options,
    code: windows + (combiner ? fingerprint(objectGraph(combiner)) : ''),
  };
}

/** The SDK's serialized form of a function, and of all that it refers to. */
interface ObjectGraph {
  data: { source?: string; refs?: { combineFn?: number } }[];
}

const objectGraph = (payload: Uint8Array): ObjectGraph =>
  JSON.parse(Buffer.from(payload).toString()) as ObjectGraph;

/** A digest of serialized code that does not depend on how it is indented. */
function fingerprint(code: unknown): string {
  return digest(JSON.stringify(code).replace(/\s|\\[nrt]/g, ''));
}

/** A fingerprint of a stock ParDo. With a side input, its payload has ids that other edits shift, so only its source counts. */
export function codeOf({ doFn, sideInputs }: ParDoPayload): string {
  if (!doFn?.payload.length) return '';
  const { data } = objectGraph(doFn.payload);
  return fingerprint(Object.keys(sideInputs).length > 0 ? data.flatMap(({ source }) => source ?? []) : data);
}

/**
 * In session windows the SDK gives `combinePerKey` no payload. So the combiner is always taken from the closure
 * of the map that applies it, by moving the root of the serialized object graph.
 */
function serializedCombiner(
  { transforms }: Components,
  { subtransforms }: TransformProto,
): Uint8Array | undefined {
  const last = transforms[subtransforms[1]] as TransformProto | undefined;
  if (subtransforms.length !== 2 || !last?.uniqueName.endsWith('/map(applyCombine)')) return undefined;
  const { data } = objectGraph(parDoOf(last)!.doFn!.payload);
  const root = data.find(({ refs }) => refs?.combineFn !== undefined)!.refs!.combineFn;
  return Buffer.from(JSON.stringify({ root, data }));
}
