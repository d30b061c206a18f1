import { runPortable } from '../beam/portable/index.js';
import type { Pipeline } from '../beam/sdk.js';
import { markOf } from '../beam/substitution.js';
import { ChatbeamError } from '../model/errors.js';
import type { WriteMark } from '../sinks/write.js';
import { UNREAD_INPUTS } from '../sources/read.js';
import type { RunSettings } from './run-options.js';
import { IncompleteRunError, summarise, type Summary } from './summary.js';

/** Runs a bounded pipeline on a Beam job server, with its workers in this process. */
export async function runOnJobServer(pipeline: Pipeline, settings: RunSettings): Promise<Summary> {
  const { jobEndpoint, signal, onWarning: warn } = settings;
  if (!jobEndpoint)
    throw new ChatbeamError('The portable runner needs a job server. Give --job-endpoint HOST:PORT.');
  const proto = pipeline.getProto();
  const marks = Object.values(proto.components!.transforms).map(markOf);
  if (marks.some((mark) => mark?.kind === 'write' && (mark.options as WriteMark).outputs.length === 0)) {
    throw new ChatbeamError('Only the direct runner has a DuckDB store. Name an output with --out.');
  }

  const { counters } = await runPortable(proto, { jobEndpoint, signal, warn });
  const summary = summarise(counters);
  const unread = counters.get(UNREAD_INPUTS);
  if (unread) throw new IncompleteRunError([`${unread} of the inputs could not be read.`], summary);
  return summary;
}
