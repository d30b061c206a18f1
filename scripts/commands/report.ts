import { createReport } from '../../dashboard/report/index.js';
import type { Config } from '../command.js';
import { print, printable } from '../output/terminal.js';
import { readSelection, writeOutput } from '../selection.js';

export async function report(config: Config, words: string[]): Promise<void> {
  const { outputFile = 'chatbeam-report.html', anonymize } = config;
  const page = await readSelection({ ...config, outputFile }, words, (store, selection) =>
    createReport(store, { ...selection, anonymize }),
  );
  writeOutput(outputFile, page);
  await print(`Wrote the report to ${printable(outputFile)}. Open it in a browser.\n`);
}
