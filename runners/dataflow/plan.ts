import type { Pipeline } from '../../beam/sdk.js';
import { publicForm } from '../../beam/secrets.js';
import { stepsOf } from '../../beam/steps-of.js';
import { markOf, marksOf } from '../../beam/substitution.js';
import { ChatbeamError } from '../../model/errors.js';
import { schemeOf, withoutSecrets } from '../../model/urls.js';
import type { NotifyMark } from '../../sinks/announce.js';
import { findSink } from '../../sinks/index.js';
import { SINKS } from '../../sinks/sink.js';
import { destinationsOf } from '../../sinks/outputs.js';
import { findSource } from '../../sources/index.js';
import type { ReadMark } from '../../sources/read.js';
import type { RuleTableOptions } from '../../transforms/rules/options.js';
import type { RunSettings } from '../run-options.js';

const ON_THIS_MACHINE = /\/\/([^/]*@)?(localhost|127\.[\d.]+|\[::1\])([:,/?]|$)/i;

/** What a graph reads and writes. */
export interface Ends {
  inputs: string[];
  outputs: string[];
  /** Where alerts are announced. */
  targets: string[];
  /** The stores whose rule tables it reads. */
  rules: string[];
}

export function endsOf(pipeline: Pipeline): Ends {
  const inputs = marksOf<ReadMark>(pipeline, 'read').flatMap((mark) => mark.inputs);
  const outputs = destinationsOf(pipeline).flatMap((mark) => mark.outputs);
  const targets = Object.values(pipeline.getProto().components!.transforms)
    .map(markOf)
    .flatMap((mark) => (mark?.kind === 'notify' ? (mark.options as NotifyMark).targets : []));
  const rules = stepsOf(pipeline.getProto()).flatMap(
    ({ options }) => (options as RuleTableOptions | undefined)?.rulesFrom ?? [],
  );
  return { inputs, outputs, targets, rules };
}

/** Refuses a job that could not work on Google's machines, whatever the project holds. */
export function refuseUnfit(pipeline: Pipeline, settings: RunSettings): void {
  const { inputs, outputs, targets, rules } = endsOf(pipeline);
  const problems = [
    ...inputs.map(inputProblem),
    ...outputs.map(outputProblem),
    ...[...targets, ...rules].map(hostProblem),
    destinationsOf(pipeline).some((mark) => mark.outputs.length === 0) &&
      'Dataflow has no DuckDB store. Name an output, such as --out bigquery:PROJECT.DATASET.',
    settings.untilIdle !== undefined &&
      '--until-idle cannot watch a Dataflow job. Drop it, and stop the job with `chatbeam job drain`.',
    (settings.workerCommand ?? settings.workerPool) &&
      'Dataflow starts its own workers. Drop --worker-command and --worker-pool.',
  ].filter((problem) => typeof problem === 'string');
  if (problems.length > 0) throw new ChatbeamError([...new Set(problems)].join(' '));
}

function inputProblem(input: string): string | undefined {
  const source = findSource(input);
  if (source && (!source.unbounded || source.native?.runners.includes('dataflow'))) return hostProblem(input);
  if (!schemeOf(input) && input !== '-') {
    return `Dataflow cannot read ${input}, which is on this machine. Copy it to a bucket with \`gcloud storage cp -r\` and read gs://BUCKET/PATH, or send it to Pub/Sub with \`chatbeam publish\`.`;
  }
  const what = input === '-' ? 'standard input' : withoutSecrets(input);
  return `Dataflow cannot read ${what}. Send it to Pub/Sub with \`chatbeam publish\`, and read the subscription.`;
}

function outputProblem(output: string): string | undefined {
  const sink = findSink(output);
  if (sink && !sink.localFiles) return hostProblem(output);
  const why = sink ? ": a worker's disk goes with the worker" : '';
  return `Dataflow cannot write ${withoutSecrets(output)}${why}. Use ${SINKS.usage(({ localFiles }) => !localFiles)}.`;
}

function hostProblem(url: string): string | undefined {
  if (!ON_THIS_MACHINE.test(url)) return undefined;
  return `Dataflow's workers cannot reach ${publicForm(url)}, which is on this machine. Give an address that they can.`;
}
