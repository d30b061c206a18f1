import { GoogleAuth, PassThroughClient } from 'google-auth-library';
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

/**
 * The options with which a client signs in. For an emulator it sends no credentials and looks for none,
 * which also keeps it from probing the metadata server. Otherwise this checks that there are some.
 */
export async function signIn(
  service: string,
  emulator?: Emulator,
): Promise<{ authClient?: PassThroughClient }> {
  if (emulator) return { authClient: new PassThroughClient() };
  try {
    await new GoogleAuth().getClient();
    return {};
  } catch (error) {
    const file = process.env.GOOGLE_APPLICATION_CREDENTIALS;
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
