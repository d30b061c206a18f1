import { once } from 'node:events';

const ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** Text as it may be shown on one line of a terminal: it cannot move the cursor, or reverse what follows. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu,
    (character) => ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/**
 * Lines as standard output should get them: `printable` on a terminal, and exact in a pipe or file. JSON
 * stays valid, since the escapes are its own.
 */
export function forStdout(lines: string): string {
  return process.stdout.isTTY ? lines.replace(/[^\r\n\t]+|\r(?!\n)/g, printable) : lines;
}

export { formatCount, plural } from '../../model/plural.js';

/** A sentiment score to two decimals. One that rounds to zero has no sign. */
export function formatScore(score: number): string {
  return score.toFixed(2).replace('-0.00', '0.00');
}

/** Writes a line to standard error, over the progress bar if one is showing. */
export function warn(message: string): void {
  process.stderr.write(`${process.stderr.isTTY ? '\r\u001b[K' : ''}chatbeam: ${printable(message)}\n`);
}

/** Writes to standard output, at the pace of its reader. */
export async function print(text: string): Promise<void> {
  if (!process.stdout.write(forStdout(text))) await once(process.stdout, 'drain');
}

/**
 * Reports what a command left undone, which makes its exit status a failure. Call it before printing the
 * results, since the command ends at once if their reader has gone.
 */
export function reportProblems(problems: readonly string[], status = 1): void {
  for (const problem of problems) warn(problem);
  if (problems.length > 0) process.exitCode = status;
}

/** The first release's `--json` called `pending` `owed`, and users' scripts may still read that. */
export function withOwedAlias<Result extends { pending: unknown }>(
  result: Result,
): Result & { owed: unknown } {
  return { ...result, owed: result.pending };
}
