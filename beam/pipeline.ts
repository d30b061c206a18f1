import { PCollection, Pipeline, withName } from './sdk.js';
import { requireForSerialization } from 'apache-beam/serialization';
import { extractName } from 'apache-beam/transforms/transform';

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

  override createPCollectionInternal<Element>(
    ...args: Parameters<Pipeline['createPCollectionIdInternal']>
  ): PCollection<Element> {
    return new NamingCollection(this, this.createPCollectionIdInternal(...args));
  }
}

// A stock DoFn with a side input serializes its collection and the whole graph.
requireForSerialization('chatbeam', { NamingCollection, NamingPipeline });
