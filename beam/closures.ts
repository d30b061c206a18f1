// The SDK sends a function as its source, so the variables around it stay behind, even on one machine.
import type { PipelineProto } from './sdk.js';
import { ParDoPayload } from 'apache-beam/proto/beam_runner_api';
import { ChatbeamError } from '../model/errors.js';

/** One value of the SDK's serialized form. Numbers are the places of other values. */
interface Entry {
  kind: string;
  source?: string;
  closure?: number;
}

/** Throws a `ChatbeamError` if a function that was given to `map`, `groupBy` or the like would fail in a worker. */
export async function refuseClosures({ components }: PipelineProto): Promise<void> {
  for (const { spec, uniqueName } of Object.values(components!.transforms)) {
    if (spec?.urn !== 'beam:transform:pardo:v1') continue;
    const { payload } = ParDoPayload.fromBinary(spec.payload).doFn!;
    if (payload.length === 0) continue;
    const { data } = JSON.parse(Buffer.from(payload).toString()) as { data: Entry[] };
    for (const { kind, source, closure } of data) {
      // The SDK's own functions list their variables.
      const problem = kind === 'function' && data[closure!].kind !== 'object' && (await problemOf(source!));
      if (problem) throw new ChatbeamError(`A function in "${uniqueName}" ${problem}`);
    }
  }
}

async function problemOf(source: string): Promise<string | undefined> {
  const [{ parse }, { analyze }] = await Promise.all([import('acorn'), import('eslint-scope')]);
  let program;
  try {
    program = parse(`(${source})`, {
      ecmaVersion: 'latest',
      ranges: true,
      allowImportExportEverywhere: true,
    });
  } catch {
    return 'is written as a method, which cannot reach a worker. Use an arrow function, or defineCombiner.';
  }
  const { through } = analyze(program as never, { ecmaVersion: 2022 }).globalScope!;
  const outer = through.map(({ identifier }) => identifier.name).find((name) => !(name in globalThis));
  return (
    outer &&
    `uses "${outer}" from around it, which cannot reach a worker. Pass data as the second argument of map or ` +
      'flatMap, or put the code in defineStep or defineCombiner.'
  );
}
