import { createReadStream, existsSync, readdirSync } from 'node:fs';
import { appendFile, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { errorCode, fileError } from '../../model/errors.js';
import { LAST_TIME } from '../../model/message.js';
import { MESSAGES, timeOf, type Row, type Table } from '../../model/tables.js';
import { jsonlFolder } from './folder.js';
import { removeLines } from './line-files.js';
import { storedLayout } from './user-tables.js';
import { ERASURES, rowFrom, type Identity, type Period, type ReadBack } from '../read-back.js';

export function jsonlReadBack(url: string): ReadBack {
  const folder = jsonlFolder(url);
  // Hidden, so that importing the folder leaves it out.
  const erasures = join(folder, `.${ERASURES}`);

  function filesOf({ view }: Table): string[] {
    const ofAnyWriter = new RegExp(`^${view}(-.+)?\\.jsonl$`);
    const names = existsSync(folder) ? readdirSync(folder) : [];
    return names.filter((name) => ofAnyWriter.test(name)).map((name) => join(folder, name));
  }

  async function* rows(table: Table, { from, to }: Period): AsyncGenerator<Row[]> {
    for (const file of filesOf(table)) {
      let unended = '';
      for await (const text of createReadStream(file, { encoding: 'utf8', highWaterMark: 1 << 20 })) {
        const lines = (unended + (text as string)).split('\n');
        unended = lines.pop()!;
        const page = lines.map(parse).flatMap((record) => (record ? [rowFrom(table, record)] : []));
        yield page.filter((row) => timeOf(table, row) >= from && timeOf(table, row) < to);
      }
    }
  }

  return {
    name: `jsonl:${folder}`,
    layout: async () => (existsSync(folder) ? storedLayout(folder) : undefined),
    rows,
    async identities(names) {
      const found = new Map<string, Identity>();
      for await (const page of rows(MESSAGES, { from: 0, to: LAST_TIME + 1 })) {
        for (const row of page) {
          const identity = [row.platform, row.username, row.user_id] as Identity;
          if (identity.slice(1).some((name) => name && names.includes(name.toLowerCase())))
            found.set(identity.join('\n'), identity);
        }
      }
      return [...found.values()];
    },
    async remove(table, keys) {
      const unwanted = new Set<unknown>(keys);
      for (const file of filesOf(table))
        await removeLines(file, (line) => unwanted.has(parse(String(line))?.key));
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
    close: async () => undefined,
  };
}

/** Nothing for a line that chatbeam did not write, or that is damaged. */
function parse(line: string): Record<string, unknown> | undefined {
  try {
    const record = JSON.parse(line) as Record<string, unknown>;
    return typeof record.key === 'string' ? record : undefined;
  } catch {
    return undefined;
  }
}
