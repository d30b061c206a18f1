import { LanguageServiceClient } from '@google-cloud/language';
import { credentials } from '@grpc/grpc-js';
import { emulatorFrom, signIn } from '../../../clients/google-cloud.js';

/** A client for Google, or for the server that `LANGUAGE_EMULATOR_HOST` names. */
export async function connect(project: string | undefined): Promise<LanguageServiceClient> {
  const emulator = emulatorFrom('LANGUAGE_EMULATOR_HOST');
  const client = new LanguageServiceClient({
    projectId: project,
    // The client may hold its own copy of google-auth-library, whose classes are other types.
    ...((await signIn('Sentiment from Google', emulator)) as object),
    ...(emulator && {
      apiEndpoint: emulator.host,
      port: emulator.port,
      sslCreds: credentials.createInsecure(),
    }),
  });
  if (project) await billTo(client, project);
  // Left to the first call, a failure here would be an unhandled rejection inside the client.
  await client.initialize();
  return client;
}

/**
 * A person's login must name a project to bill. A service account bills its own, and may lack the
 * permission to name one.
 */
export async function billTo(client: LanguageServiceClient, project: string): Promise<void> {
  const account = await client.auth.getClient();
  if ('_refreshToken' in account) account.quotaProjectId = project;
}
