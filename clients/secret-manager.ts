import { GoogleRest } from './google-rest.js';

const NAME = /^(?:projects\/([\w.:-]+)\/secrets\/)?([\w-]{1,255})(?:\/versions\/([\w-]+))?$/;

/** The full name of `SECRET` or `projects/P/secrets/SECRET`, which `/versions/N` may follow. */
export function secretVersion(name: string, defaultProject: string): string | undefined {
  const [, project = defaultProject, secret, version = 'latest'] = NAME.exec(name) ?? [];
  return secret && `projects/${project}/secrets/${secret}/versions/${version}`;
}

/** A secret's text, without the line break that `echo` or an editor leaves after it. */
export async function readSecret(version: string): Promise<string> {
  const api = new GoogleRest({
    title: 'Secret Manager',
    host: 'secretmanager.googleapis.com',
    variable: 'SECRET_MANAGER_EMULATOR_HOST',
  });
  const { payload } = await api.call<{ payload: { data?: string } }>(`v1/${version}:access`, {
    action: `read the secret ${version}`,
    role: 'roles/secretmanager.secretAccessor',
  });
  return Buffer.from(payload.data ?? '', 'base64')
    .toString()
    .replace(/^\uFEFF|[\r\n]+$/g, '');
}
