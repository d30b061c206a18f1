import { createReport } from '../../dashboard/report/index.js';
import type { Config } from '../../model/options.js';
import { print, printable } from '../output/terminal.js';
import { readSelection, writeOutput } from '../selection.js';

export async function report(config: Config, words: string[]): Promise<void> {
  const { output = 'chatbeam-report.html', anonymize } = config;
  const page = await readSelection({ ...config, output }, words, (store, selection) =>
    createReport(store, { ...selection, anonymize }),
  );
  writeOutput(output, page);
  await print(`Wrote the report to ${printable(output)}. Open it in a browser.\n`);
}
