import { resolve } from 'node:path';
import { ChatbeamError } from '../../model/errors.js';

/** The folder of an output such as `jsonl:out`. */
export function jsonlFolder(url: string): string {
  const folder = url.slice('jsonl:'.length);
  if (folder === '')
    throw new ChatbeamError('The output "jsonl:" names no folder. Write it as jsonl:FOLDER.');
  return resolve(folder);
}
