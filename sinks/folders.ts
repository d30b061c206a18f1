// What the outputs that are folders of files share. Their own records are hidden, so that an import leaves them out.
import { existsSync, readFileSync } from 'node:fs';
import { appendFile, open, readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { ChatbeamError, errorCode, fileError } from '../model/errors.js';
import { LAST_TIME } from '../model/message.js';
import { mergeDefinitions, planTables, TABLES } from '../model/table-definitions.js';
import { createLayout, MESSAGES, type Layout, type TableDefinition } from '../model/tables.js';
import { withTables } from '../model/user-tables.js';
import { ERASURES, type Identity, type ReadBack } from './read-back.js';

/** The folder of an output such as `jsonl:out`. */
export function folderOf(url: string): string {
  const scheme = url.slice(0, url.indexOf(':') + 1);
  if (url === scheme)
    throw new ChatbeamError(`The output "${scheme}" names no folder. Write it as ${scheme}FOLDER.`);
  return resolve(url.slice(scheme.length));
}

/** A line's JSON, unless it is damaged. */
export function parseLine<Value>(json: string): Value | undefined {
  try {
    return json === '' ? undefined : (JSON.parse(json) as Value);
  } catch {
    return undefined;
  }
}

/** Writers only append to it, so they need no lock. */
const definitionsFile = (folder: string): string => join(folder, `.${TABLES}`);

function storedDefinitions(folder: string): TableDefinition[] {
  const path = definitionsFile(folder);
  const lines = existsSync(path) ? readFileSync(path, 'utf8').split('\n') : [];
  return mergeDefinitions(
    [],
    lines.flatMap((line) => parseLine<TableDefinition>(line) ?? []),
    path,
  );
}

export function storedLayout(folder: string): Layout {
  return withTables(createLayout(), storedDefinitions(folder));
}

/** Records a layout's tables. `name` is the output's, and each view is kept under its own name plus `suffix`. */
export async function prepareTables(name: string, wanted: Layout, suffix = ''): Promise<void> {
  const folder = folderOf(name);
  // The files are looked for first, since another writer records a table before it makes the file.
  const taken = wanted.tables
    .map(({ view }) => view)
    .filter((view) => existsSync(join(folder, view + suffix)));
  const { changed } = planTables(storedDefinitions(folder), wanted, name, taken);
  const lines = changed.map((definition) => `\n${JSON.stringify(definition)}`);
  if (lines.length > 0) await appendFile(definitionsFile(folder), lines.join(''), { flush: true });
}

/** Throws a failed write as an outage if it may pass, and otherwise as final. */
export function rethrow(path: string, error: unknown): never {
  if (error instanceof ChatbeamError) throw error;
  const mayPass = ['ENOSPC', 'EDQUOT', 'EIO', 'EMFILE', 'EBUSY'].includes(String(errorCode(error)));
  throw mayPass ? error : fileError('write to', path, error);
}

/** Makes a rename outlast a power cut. Windows cannot open a folder. */
export async function syncFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const folder = await open(path, 'r');
  await folder.sync().finally(() => folder.close());
}

/** The whole `ReadBack` of an output called `name`, from the parts that depend on the format of its files. */
export function folderReadBack(name: string, files: Pick<ReadBack, 'rows' | 'remove' | 'close'>): ReadBack {
  const folder = folderOf(name);
  const erasures = join(folder, `.${ERASURES}`);
  return {
    ...files,
    name,
    layout: async () => (existsSync(folder) ? storedLayout(folder) : undefined),
    async identities(names) {
      const found = new Map<string, Identity>();
      for await (const page of files.rows(MESSAGES, { from: 0, to: LAST_TIME + 1 })) {
        for (const row of page) {
          const identity = [row.platform, row.username, row.user_id] as Identity;
          if (identity.slice(1).some((one) => one && names.includes(one.toLowerCase())))
            found.set(identity.join('\n'), identity);
        }
      }
      return [...found.values()];
    },
    keptOut: () =>
      readFile(erasures, 'utf8').then(
        (text) => text.split('\n').filter(Boolean),
        (error: unknown) => {
          if (['ENOENT', 'ENOTDIR'].includes(String(errorCode(error)))) return [];
          throw fileError('read', erasures, error);
        },
      ),
    keepOut: (hashes) => appendFile(erasures, `\n${hashes.join('\n')}`, { flush: true }),
  };
}
