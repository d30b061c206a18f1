import { secretVersion } from '../../clients/secret-manager.js';
import { ChatbeamError } from '../../model/errors.js';

/** A variable that workers set from Secret Manager. */
export interface WorkerSecret {
  variable: string;
  /** The full name of a secret's version. */
  version: string;
  /** What it must hold, if it stands for something that was taken out of the graph. */
  value?: string;
}

interface Needs {
  /** The user's own choice of a secret for each of some variables. Empty means the variable's name. */
  named: Record<string, string>;
  /** By variable. Unless named, `CHATBEAM_SECRET_1` is the secret `JOB-secret-1`. */
  concealed: Record<string, string>;
  /** The variables that the graph names, as in `env:HOOK`. */
  variables: string[];
}

export function workerSecrets(
  { named, concealed, variables }: Needs,
  project: string,
  jobName: string,
): WorkerSecret[] {
  return [...new Set([...Object.keys(concealed), ...variables, ...Object.keys(named)])].map((variable) => {
    const value = concealed[variable];
    const usual = value ? `${jobName}-secret-${/\d+/.exec(variable)![0]}` : variable;
    const version = secretVersion(named[variable] || usual, project);
    if (version && /^[a-z_]\w*$/i.test(variable)) return { variable, version, value };
    // The error leaves the given value out, since it could be the secret itself.
    throw new ChatbeamError(
      "A secret's variable or name is malformed. Write --secrets VARIABLE=SECRET,... with names from Secret Manager, and never their values.",
    );
  });
}
