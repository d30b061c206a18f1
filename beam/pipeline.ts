import { PCollection, Pipeline, withName, type AnyPValue } from './sdk.js';
import {
  IsBounded_Enum as IsBounded,
  WindowingStrategy,
  type PTransform,
} from 'apache-beam/proto/beam_runner_api';
import { flattenPValue } from 'apache-beam/pvalue';
import { requireForSerialization } from 'apache-beam/serialization';
import { extractName, type AsyncPTransformClass } from 'apache-beam/transforms/transform';
import { ChatbeamError } from '../model/errors.js';

/** The SDK names a transform after its function's source, and throws if that has 60 characters or more. */
export function nameOf(transform: unknown): string {
  try {
    return extractName(transform);
  } catch {
    return `${String(transform).replace(/\s+/g, ' ').slice(0, 56)}...`;
  }
}

const named = <Transform>(transform: Transform): Transform => withName(nameOf(transform), transform);

class NamingCollection<Element> extends PCollection<Element> {}
// A DoFn with a side input serializes that collection's own fields. With the graph would go its secrets.
const pipelines = new WeakMap<object, Pipeline>();
Object.defineProperty(NamingCollection.prototype, 'pipeline', {
  get(this: object) {
    return pipelines.get(this);
  },
  set(this: object, pipeline: Pipeline) {
    pipelines.set(this, pipeline);
  },
});
for (const method of ['apply', 'applyAsync', 'map', 'flatMap'] as const) {
  const original = PCollection.prototype[method] as (...args: unknown[]) => never;
  NamingCollection.prototype[method] = function (transform: unknown, ...rest: unknown[]) {
    return original.call(this, named(transform), ...rest);
  };
}

/** A pipeline in which no transform needs `withName`. A name's second use is numbered, as in Beam's Java SDK. */
export class NamingPipeline extends Pipeline {
  override preApplyTransform(
    ...[transform, input]: Parameters<Pipeline['preApplyTransform']>
  ): ReturnType<Pipeline['preApplyTransform']> {
    const parent = this.context.components.transforms[this.transformStack.at(-1)!];
    const [prefix, name] = [parent ? `${parent.uniqueName}/` : '', extractName(transform)];
    let beamName = name;
    for (let use = 2; this.usedStageNames.has(prefix + beamName); use++) beamName = `${name} ${use}`;
    return super.preApplyTransform({ beamName } as typeof transform, input);
  }

  /** The SDK throws "Unable to deduce single value" if a transform's inputs differ in windows or in boundedness. */
  override postApplyTransform<In extends AnyPValue, Out extends AnyPValue>(
    transform: AsyncPTransformClass<In, Out>,
    proto: PTransform,
    result: Out,
  ): Out {
    const { pcollections } = this.context.components;
    const mains = Object.entries(proto.inputs).flatMap(([tag, id]) =>
      tag.startsWith('side.') ? [] : pcollections[id],
    );
    for (const collection of mains.length > 0 ? Object.values(flattenPValue(result)) : []) {
      const output = pcollections[collection.getId()];
      const isStream = mains.some(({ isBounded }) => isBounded === IsBounded.UNBOUNDED);
      output.isBounded ||= isStream ? IsBounded.UNBOUNDED : IsBounded.BOUNDED;
      if (output.windowingStrategyId) continue;
      // Under Jest the SDK gives equal coders different ids. The window function implies the coder.
      const [first, ...others] = mains.map((input) => ({
        ...this.context.getWindowingStrategy(input.windowingStrategyId),
        windowCoderId: '',
      }));
      if (!others.every((other) => WindowingStrategy.equals(first, other))) {
        throw new ChatbeamError(
          `The inputs of "${proto.uniqueName}" have different windows. Give each the same windowInto.`,
        );
      }
      output.windowingStrategyId = mains[0].windowingStrategyId;
    }
    return super.postApplyTransform(transform, proto, result);
  }

  override createPCollectionInternal<Element>(
    ...args: Parameters<Pipeline['createPCollectionIdInternal']>
  ): PCollection<Element> {
    return new NamingCollection(this, this.createPCollectionIdInternal(...args));
  }
}

requireForSerialization('chatbeam', { NamingCollection });
