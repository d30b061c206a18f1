import { accessSync, constants, existsSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { ChatbeamError, fileError } from '../../model/errors.js';

/**
 * Checks at once that a result can be saved, since training may take minutes, and returns what saves it.
 * The file appears whole or not at all.
 */
export function saverOf(path: string, what: string, input: string): (content: string) => void {
  try {
    accessSync(dirname(path), constants.W_OK);
  } catch (error) {
    throw fileError(`write ${what} in`, dirname(path), error);
  }
  if (existsSync(path)) {
    const target = statSync(path);
    const source = statSync(input, { throwIfNoEntry: false });
    if (!target.isFile())
      throw new ChatbeamError(`Cannot write ${what} to ${path}: it is not a file. Name one.`);
    if (target.ino === source?.ino && target.dev === source.dev) {
      throw new ChatbeamError(
        `Cannot write ${what} over ${input}, which it is learnt from. Name another file.`,
      );
    }
  }
  return (content) => {
    const partial = `${path}.${process.pid}.partial`;
    try {
      writeFileSync(partial, content);
      renameSync(partial, path);
    } catch (error) {
      rmSync(partial, { force: true });
      throw fileError(`write ${what}`, path, error);
    }
  };
}
