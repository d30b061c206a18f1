import { secretVersion } from '../../clients/secret-manager.js';
import { ChatbeamError } from '../../model/errors.js';

/** A variable that workers set from Secret Manager. */
export interface WorkerSecret {
  variable: string;
  /** The full name of a secret's version. */
  version: string;
  /** What it must hold, if it stands for an address that was taken out of the graph. */
  address?: string;
}

interface Needs {
  /** The user's own choice of a secret for each of some variables. Empty means the variable's name. */
  named: Record<string, string>;
  /** By variable. Unless named, `CHATBEAM_SECRET_1` is the secret `JOB-secret-1`. */
  addresses: Record<string, string>;
  /** The variables that the graph names, as in `env:HOOK`. */
  variables: string[];
}

export function workerSecrets(
  { named, addresses, variables }: Needs,
  project: string,
  jobName: string,
): WorkerSecret[] {
  return [...new Set([...Object.keys(addresses), ...variables, ...Object.keys(named)])].map((variable) => {
    const address = addresses[variable];
    const usual = address ? `${jobName}-secret-${variable.split('_').at(-1)}` : variable;
    const version = secretVersion(named[variable] || usual, project);
    if (version && /^[a-z_]\w*$/i.test(variable)) return { variable, version, address };
    // What was given could be the secret itself.
    throw new ChatbeamError(
      "A secret's variable or name is malformed. Write --secrets VARIABLE=SECRET,... with names from Secret Manager, and never their values.",
    );
  });
}
