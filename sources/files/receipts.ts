// A receipt says that the ledger has every message of a file, so that a later run need not decode it again.
import { isAscii } from 'node:buffer';
import { createHash } from 'node:crypto';
import { open, stat } from 'node:fs/promises';
import { COUNTERS } from '../../beam/host.js';
import { digest } from '../../model/hash.js';
import { readManifest } from '../../model/manifest.js';
import { Rejected, Skipped, type Decoded } from '../../model/outcome.js';
import { plural } from '../../model/plural.js';
import { Transcoder } from '../../model/transcoder.js';
import type { Chunk } from '../source.js';
import type { Said } from './assumptions.js';
import { BLOCK_BYTES, isGzip, packingIn } from './bytes.js';
import type { Input } from './list.js';
import { FILE_OPTIONS } from './options.js';
import { readWhole } from './read-whole.js';
import { fullPath, type Bookmark, type Reading } from './reading.js';

/** A smaller file is read again in less time than a run takes to start. */
const MIN_BYTES = 1024 * 1024;

/** What reading some records again would add to a run's summary, and say. It quotes none of them. */
interface Report {
  counts: Record<string, number>;
  said: Said[];
  warnings: string[];
}

interface Receipt {
  /** A digest of all that decides what the bytes give. */
  terms: string;
  size: number;
  sha256: string;
  /** Up to the bookmark if there is one, and otherwise of the whole file. */
  report: Report;
  bookmark?: Bookmark;
}

/** Reads a file, without the part that its receipt covers, and ends with a new receipt. */
export async function* readWithReceipt(input: Input, outer: Reading): AsyncGenerator<Chunk> {
  const { context, assumptions } = outer;
  const scope = input.inode && input.size! >= MIN_BYTES ? await context.receiptScope?.() : undefined;
  if (scope === undefined) return yield* readWhole(input, outer);
  const key = `files:receipt:${fullPath(input)}`;
  const stored = JSON.parse((await context.position!(key)) ?? 'null') as Receipt | null;
  const before = await stat(input.path);
  const { size, sha256, startSha256, isPlain } = await scan(input, stored?.size, outer);
  const isValid =
    stored?.terms === termsOf(scope, outer) &&
    stored.sha256 === startSha256 &&
    (stored.bookmark ? isPlain : stored.size === size);

  const report: Report = { counts: {}, said: [], warnings: [] };
  const add = (counter: string, amount = 1): void => {
    report.counts[counter] = (report.counts[counter] ?? 0) + amount;
  };
  let isRepeatable = true;
  let isWarmingUp = isValid;
  let marked: Pick<Receipt, 'report' | 'bookmark'> | undefined;
  const reading: Reading = {
    ...outer,
    assumptions: assumptions.recordedIn(report.said),
    onSibling: () => (isRepeatable = false),
    context: {
      ...context,
      count(counter, amount) {
        if (isWarmingUp) return;
        add(counter, amount);
        context.count?.(counter, amount);
      },
      warn(warning) {
        report.warnings.push(warning);
        context.warn(warning);
      },
      fail(problem) {
        isRepeatable = false;
        context.fail(problem);
      },
    },
  };
  const replay = (): void => {
    const { counts, said, warnings } = stored!.report;
    isWarmingUp = false;
    for (const one of said) reading.assumptions.repeat(one);
    for (const warning of warnings) reading.context.warn(warning);
    for (const [counter, amount] of Object.entries(counts)) reading.context.count!(counter, amount);
    const records = plural(counts[COUNTERS.read] ?? 0, 'record');
    context.inform?.(`${input.path}: passed over ${records}, unchanged since an earlier run stored them.`);
  };
  if (isValid && !stored.bookmark) return replay();
  if (isPlain) {
    reading.resumption = {
      size,
      from: isValid ? stored.bookmark : undefined,
      onResume: replay,
      onBookmark: (bookmark) => (marked = { bookmark, report: structuredClone(report) }),
    };
  }

  for await (const chunk of readWhole(input, reading)) {
    if (chunk.effects?.length || !countOutcomes(chunk.items, add)) isRepeatable = false;
    yield chunk;
  }
  // If it was edited or replaced meanwhile, the hash is not of what was read.
  const after = await stat(input.path).catch(() => undefined);
  if (!isRepeatable || outer.signal.aborted || after?.ino !== before.ino) return;
  if (after.mtimeMs !== before.mtimeMs && after.size <= before.size) return;
  const receipt: Receipt = { terms: termsOf(scope, outer), size, sha256, report, ...marked };
  yield { items: [], bytes: 0, progress: 0, receipt: [key, JSON.stringify(receipt)] };
}

/** Counts records as a second reading would. Returns false if one erases, since that may do more next time. */
function countOutcomes(items: readonly Decoded[], add: (counter: string, amount?: number) => void): boolean {
  let messages = 0;
  for (const item of items) {
    if (item instanceof Rejected) add(COUNTERS.rejected + item.letter.reason);
    else if (!(item instanceof Skipped)) messages++;
    else if (item.effect && 'erase' in item.effect) return false;
    else add(COUNTERS.skipped + item.reason);
  }
  add(COUNTERS.read, items.length);
  add(COUNTERS.duplicates, messages);
  return true;
}

function termsOf(scope: string, { context: { options = {} }, lastLines }: Reading): string {
  const given = Object.keys(FILE_OPTIONS).map((name) => options[name as keyof typeof FILE_OPTIONS] ?? null);
  // Any file may turn out to finish a line that another left open.
  return digest(scope, readManifest().version, JSON.stringify(given), ...(lastLines?.openKeys() ?? []));
}

/** Hashes a file, and its first `startSize` bytes. It `isPlain` if its bytes are its text, in UTF-8. */
async function scan({ path }: Input, startSize: number | undefined, { settings, signal }: Reading) {
  const hash = createHash('sha256');
  const transcoder = new Transcoder(settings.encoding);
  let startSha256: string | undefined;
  let [size, isPlain] = [0, true];
  for await (const block of reusedBlocks(path)) {
    signal.throwIfAborted();
    const cut = Math.max(0, (startSize ?? 0) - size);
    hash.update(block.subarray(0, cut));
    if (cut > 0 && cut <= block.length) startSha256 = hash.copy().digest('hex');
    hash.update(block.subarray(cut));
    if (size === 0 && (isGzip(block) || packingIn(block))) isPlain = false;
    if (isPlain) transcoder.write(isAscii(block) ? block : Buffer.from(block));
    isPlain &&= !transcoder.from;
    size += block.length;
  }
  if (isPlain) transcoder.write(Buffer.alloc(0), true);
  return { size, sha256: hash.digest('hex'), startSha256, isPlain: isPlain && !transcoder.from };
}

/** A file's blocks, each valid until the next. A stream takes longer to allocate them than the hash to read them. */
async function* reusedBlocks(path: string): AsyncGenerator<Buffer> {
  const block = Buffer.allocUnsafe(4 * BLOCK_BYTES);
  const file = await open(path);
  try {
    for (let size; (size = (await file.read(block)).bytesRead) > 0;) yield block.subarray(0, size);
  } finally {
    await file.close();
  }
}
