export interface DataflowOptions {
  /** The project that runs and pays for the job. By default, `GOOGLE_CLOUD_PROJECT`. */
  project?: string;
  /** Such as `us-central1`. Required. */
  region?: string;
  /** A folder for the graph and Dataflow's own files, as `gs://BUCKET/FOLDER`. Required. */
  tempLocation?: string;
  /** `chatbeam` by default. A project runs one job of each name. */
  jobName?: string;
  /** The workers' image, built from `deploy/Dockerfile`. Required. */
  image?: string;
  /** Gives the request, and changes nothing. */
  dryRun?: boolean;
  /** Replaces the running stream of the same name, and keeps its state. */
  update?: boolean;
  /** Dataflow's other options, such as `max_num_workers` or `service_account_email`. */
  passThrough?: Record<string, string>;
}

/** A job that Dataflow has been given or, in a dry run, would be. */
export interface Submission {
  /** Where the request goes. */
  url: string;
  /** A `Job` of Dataflow's REST API. */
  request: object;
  /** Absent in a dry run. */
  job?: { id: string; name: string; state: string; consoleUrl: string };
}
