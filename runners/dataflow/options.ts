import { mapping, SWITCH, text } from '../../model/option-types.js';
import { PROJECT, type OptionsOf, type OptionTable } from '../../model/options.js';

export const DATAFLOW_OPTIONS = {
  project: PROJECT,
  region: { type: text('REGION'), about: "The Dataflow job's region, such as us-central1." },
  tempLocation: { type: text('gs://...'), about: 'Where Dataflow stages its files.' },
  jobName: { type: text('NAME'), default: 'chatbeam', about: "The Dataflow job's name." },
  update: { type: SWITCH, about: 'Replace the running Dataflow job of that name, and keep its state.' },
  async: { type: SWITCH, about: 'Return once Dataflow has the job, without waiting for it to run or fail.' },
  dryRun: { type: SWITCH, about: 'Print what would be done, and change nothing.' },
  image: {
    type: text('IMAGE'),
    key: 'workerImage',
    aliases: ['sdk-container-image'],
    about: "The workers' container image, built from deploy/Dockerfile.",
  },
  passThrough: {
    type: mapping('NAME=VALUE,...'),
    key: 'runnerOptions',
    about: "The runner's own options, which override ours. For Dataflow, any other flag is one too.",
  },
} as const satisfies OptionTable;

/** `region`, `tempLocation` and `image` are required, and `project` unless `GOOGLE_CLOUD_PROJECT` is set. */
export type DataflowOptions = OptionsOf<typeof DATAFLOW_OPTIONS>;

/** A job that Dataflow has been given or, in a dry run, would be. */
export interface Submission {
  /** Where the request goes. */
  url: string;
  /** A `Job` of Dataflow's REST API. */
  request: object;
  /** Absent in a dry run. */
  job?: { id: string; name: string; state: string; consoleUrl: string };
}
