import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode } from '../../model/errors.js';
import type { Chunk } from '../source.js';
import { FollowedFile, type Following, type Pace } from './followed-file.js';
import { listInputs, type Input } from './list.js';
import type { Reading } from './reading.js';

const PACE: Pace = { poll: 200, grace: 3000, idle: 3_600_000 };
/** Each open file holds a descriptor and its recent lines. Past this many, the quietest are closed. */
const MAX_OPEN = 256;
/** How many of the newest files keep their counts of repeated lines while they are idle. */
const MAX_COUNTED = 16;

/** Reads a file or a folder, and then whatever is added to it, until the signal aborts. */
export async function* follow(root: string, reading: Reading, pace = PACE): AsyncGenerator<Chunk> {
  const { context, signal } = reading;
  const byInode = new Map<string | undefined, FollowedFile>();
  /** The latest file that appeared under each path. */
  const byPath = new Map<string, FollowedFile>();
  const reported = new Set<string>();
  const report = ({ message }: Error): void => {
    if (!reported.has(message)) context.fail(message);
    reported.add(message);
  };
  const following: Following = { reading, pace, report, copies: new Map() };
  try {
    for (let round = 0; !signal.aborted; round++) {
      const started = performance.now();
      const listed = await list(root, reading, report);
      const listing = performance.now() - started;
      const present = new Set(listed.map(({ inode }) => inode));
      const removed: Input[] = [];
      for (const [inode, file] of byInode) {
        if (present.has(inode)) continue;
        const input = await file.statRemoved();
        if (input) removed.push(input);
        else byInode.delete(inode);
        if (!input && byPath.get(file.path) === file) byPath.delete(file.path);
      }
      const inputs = [...removed, ...listed];
      const ranks = new Map(inputs.toSorted((a, b) => b.modified! - a.modified!).map((one, at) => [one, at]));
      for (const input of inputs) {
        if (signal.aborted) return;
        let file = byInode.get(input.inode);
        if (!file) {
          file = new FollowedFile(input.path, following, byPath.get(input.path));
          byInode.set(input.inode, file);
          byPath.set(input.path, file);
        }
        const rank = ranks.get(input)!;
        yield* file.catchUp(input, !present.has(input.inode), rank >= MAX_OPEN);
        if (rank >= MAX_COUNTED) file.dropIdleCounts();
      }
      if (round === 0) reading.assumptions.sumUp();
      // A large folder is listed less often.
      await sleep(Math.max(pace.poll, Math.min(5 * listing, 50 * pace.poll)), undefined, { signal }).catch(
        () => {},
      );
    }
  } finally {
    for (const file of byInode.values()) await file.close();
  }
}

/** A file may be missing for a moment while it is rotated, which is no fault. */
async function list(root: string, { context }: Reading, report: (error: Error) => void): Promise<Input[]> {
  const onError = (error: Error): void => {
    if (errorCode(error.cause) !== 'ENOENT') report(error);
  };
  const inputs = await listInputs(root, context.isOwnFile?.bind(context), onError).catch(onError);
  return inputs?.filter(({ size }) => size !== undefined) ?? [];
}
