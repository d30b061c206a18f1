import { GoogleAuth, PassThroughClient, type AuthClient } from 'google-auth-library';
import { ChatbeamError, describeError } from '../model/errors.js';

/** Where a stand-in for one of Google's services listens. */
export interface Emulator {
  host: string;
  port: number;
}

/** Reads a variable such as `PUBSUB_EMULATOR_HOST`, which holds `HOST:PORT`, with or without `http://`. */
export function emulatorFrom(variable: string): Emulator | undefined {
  const address = process.env[variable]?.trim();
  if (!address) return undefined;
  const [, host, port] = /^(?:https?:\/\/)?(\[[^\]]+\]|[^:/]+):(\d+)\/?$/.exec(address) ?? [];
  if (!host) throw new ChatbeamError(`${variable} is "${address}". Set it to HOST:PORT, or unset it.`);
  return { host, port: Number(port) };
}

const SCOPE = 'https://www.googleapis.com/auth/cloud-platform';

/** By the key file, if one is named. Finding a personal login spawns `gcloud`, and each new client fetches a token. */
const signIns = new Map<string | undefined, GoogleAuth>();

/**
 * The options with which a client signs in. For an emulator it sends no credentials and looks for none,
 * which also keeps it from probing the metadata server. Otherwise all clients of a process share one sign-in.
 */
export async function signIn(service: string, emulator?: Emulator): Promise<{ authClient: AuthClient }> {
  if (emulator) return { authClient: new PassThroughClient() };
  const file = process.env.GOOGLE_APPLICATION_CREDENTIALS;
  const auth = signIns.get(file) ?? new GoogleAuth({ scopes: SCOPE });
  signIns.set(file, auth);
  try {
    return { authClient: await auth.getClient() };
  } catch (error) {
    signIns.delete(file);
    throw new ChatbeamError(
      file
        ? `Cannot use the Google Cloud credentials in ${file} (${describeError(error)}). ` +
            'Point GOOGLE_APPLICATION_CREDENTIALS at a key file, or unset it.'
        : `${service} needs Google Cloud credentials, and none were found. ` +
            'Run `gcloud auth application-default login`, or set GOOGLE_APPLICATION_CREDENTIALS.',
      { cause: error },
    );
  }
}

/** What to check when a service does not answer. `variable` is the one that can name its emulator. */
export function outageAdvice(variable: string): string {
  return process.env[variable]
    ? `Check that the emulator of ${variable} is running, and try again.`
    : "Check the network and the project's quotas, and try again.";
}
