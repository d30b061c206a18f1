import { ChatbeamError } from '../../model/errors.js';
import { RUN_DEFAULTS } from '../../runners/run-options.js';
import type { Config } from '../command.js';
import { withoutSecrets } from '../../model/urls.js';
import type { Compared, Difference } from '../../maintenance/compare.js';
import { verifyLedger } from '../../maintenance/verify.js';
import { findSink } from '../../sinks/index.js';
import {
  formatCount,
  plural,
  print,
  printable,
  reportProblems,
  warn,
  withOwedAlias,
} from '../output/terminal.js';

/** What is said of one row, and of several. */
const FAULTS: Record<Difference['fault'], [string, string]> = {
  miscounted: ['differs from a recount of the messages', 'differ from a recount of the messages'],
  missing: ['is missing', 'are missing'],
  changed: ["differs from the ledger's", "differ from the ledger's"],
  extra: ['is not in the ledger', 'are not in the ledger'],
};

export async function verify(
  { db = RUN_DEFAULTS.db, out = [], json }: Config,
  words: string[],
): Promise<void> {
  if (words.length > 0) {
    throw new ChatbeamError(
      `"${withoutSecrets(words[0])}" is not an option. Name a ledger with --db, or an output with --out.`,
    );
  }
  const writeOnly = out.filter((url) => findSink(url) && !findSink(url)!.readBack);
  for (const url of writeOnly)
    warn(`${withoutSecrets(url).split('?')[0]} cannot be read back, so it is not compared.`);
  const verdict = await verifyLedger(
    db,
    out.filter((url) => !writeOnly.includes(url)),
  );
  const { ok, recounted, checkedFrom, outputs, differences, problems } = verdict;
  const lines = [
    `Recounted ${recounted.join(', ')}.`,
    ...(checkedFrom
      ? [`Windows that start before ${checkedFrom} were left out: retention has dropped their messages.`]
      : []),
    ...outputs.map(describeOutput),
    ...differences.map(
      ({ store, view, day, fault, rows, example }) =>
        `${store}: ${view} on ${day}: ${plural(rows, 'row')} ${FAULTS[fault][rows === 1 ? 0 : 1]}, such as ${example}`,
    ),
    ...(ok ? ['Nothing differs.'] : []),
  ];
  await print(
    json
      ? `${JSON.stringify({ ...verdict, outputs: outputs.map(withOwedAlias) })}\n`
      : lines.map((line) => `${printable(line)}\n`).join(''),
  );
  reportProblems(problems);
  if (!ok) process.exitCode = 1;
}

function describeOutput({ name, equal, pending, refused, awaitingErasure }: Compared): string {
  const others = Object.entries({ pending, refused, 'awaiting an erasure': awaitingErasure })
    .filter(([, rows]) => rows > 0)
    .map(([state, rows]) => `, ${formatCount(rows)} ${state}`);
  return `${name}: ${plural(equal, 'row')} equal${others.join('')}.`;
}
