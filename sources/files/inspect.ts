import type { Message } from '../../model/message.js';
import { Rejected, Skipped } from '../../model/outcome.js';
import type { ReadOptions } from '../source.js';
import { SETTLED_RECORDS } from './doubts.js';
import { openFiles } from './index.js';

const SHOWN_MESSAGES = 5;

/** How a file is read, and what that gives. */
export interface Inspection {
  file: string;
  /** One for each kind of record in it. */
  formats: { format: string; mapping?: string }[];
  /** The columns or JSON fields that no message keeps. */
  notKept: string[];
  counts: { messages: number; skipped: number; rejected: number };
  /** False if the file goes on past the records that were counted. */
  isWhole: boolean;
  messages: Message[];
  /** The first bad record of each kind. */
  deadLetters: { source: string | null; reason: string; detail: string | null }[];
  doubts: string[];
  /** Why a run would fail on it. */
  problems: string[];
}

/** Reads the start of one file as a run would, and stores nothing. */
export async function inspectFile(file: string, options: ReadOptions = {}): Promise<Inspection> {
  const counts = { messages: 0, skipped: 0, rejected: 0 };
  const found: Inspection = {
    file,
    formats: [],
    notKept: [],
    counts,
    isWhole: true,
    messages: [],
    deadLetters: [],
    doubts: [],
    problems: [],
  };
  const source = await openFiles(file, {
    options: { ...options, follow: false },
    batchSize: 1000,
    warn: (doubt) => found.doubts.push(doubt.replace(`${file}: `, '')),
    fail: (problem) => found.problems.push(problem),
    inform(_, how) {
      if (!how) return;
      found.formats.push({ format: how.format, mapping: how.mapping });
      found.notKept = [...new Set([...found.notKept, ...how.unused])];
    },
  });
  try {
    for await (const { items } of source.read(new AbortController().signal)) {
      if (counts.messages + counts.skipped + counts.rejected >= SETTLED_RECORDS && items.length > 0)
        return { ...found, isWhole: false };
      for (const item of items) {
        if (item instanceof Skipped) counts.skipped++;
        else if (item instanceof Rejected) {
          const { source, reason, detail } = item.letter;
          counts.rejected++;
          if (!found.deadLetters.some((one) => one.reason === reason))
            found.deadLetters.push({ source, reason, detail });
        } else if (counts.messages++ < SHOWN_MESSAGES) found.messages.push(item);
      }
    }
    return found;
  } finally {
    await source.close();
  }
}
