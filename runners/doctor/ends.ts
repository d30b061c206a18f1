// Looks at inputs and outputs without reading from them or changing them.
import { publicForm } from '../../beam/secrets.js';
import { ChatbeamError, describeError, UncheckedError } from '../../model/errors.js';
import { schemeOf, withoutSecrets } from '../../model/urls.js';
import { createSink, findSink, openPublisher, sinkOptions } from '../../sinks/index.js';
import { listFiles } from '../../sources/files/index.js';
import { findSource, isFileInput, openSource } from '../../sources/index.js';
import type { Ends } from '../dataflow/plan.js';
import type { Checks } from './findings.js';

const QUIET = { warn() {}, fail() {} };

/** As a report may show it. */
export const shown = (url: string): string => withoutSecrets(publicForm(url));

export function endChecks({ inputs, outputs, targets, rules }: Ends, runner: string): Checks {
  const checks: Checks = {};
  // Two webhooks of one host look alike without their secrets.
  const add = (name: string, check: Checks[string]): unknown =>
    checks[name] ? add(`${name} (another)`, check) : (checks[name] = check);
  for (const url of new Set(inputs)) add(`Input ${shown(url)}`, () => checkInput(url, runner));
  for (const url of new Set(outputs)) add(`Output ${shown(url)}`, () => checkOutput(url, runner));
  for (const url of new Set(targets)) add(`Notifications to ${shown(url)}`, () => checkOther(url, runner));
  for (const url of new Set(rules)) add(`Rules from ${shown(url)}`, () => checkOther(url, runner));
  return checks;
}

export function canRead(runner: string, url: string): boolean {
  const source = findSource(url);
  // The one job server that reads a queue is Flink's.
  const engine = runner === 'portable' ? 'flink' : runner;
  return runner === 'direct' || !source?.unbounded || source.native?.runners.includes(engine) === true;
}

async function checkInput(url: string, runner: string): Promise<string> {
  const source = findSource(url);
  if (!canRead(runner, url)) {
    throw new ChatbeamError(`It never ends, and --runner ${runner} cannot read it. Use the direct runner.`);
  }
  if (source?.check) return source.check(url).then(() => 'It exists.');
  // Opening a live source can cost money, or take messages.
  if (source || url === '-') throw new UncheckedError('Only a run connects to it.');
  // This refuses an unknown scheme, and a file that may not be read.
  await (await openSource(url, { ...QUIET, batchSize: 1 })).close();
  const files = isFileInput(url) ? await listFiles(url) : [];
  if (files.length > 0) return `Files: ${files.length}.`;
  throw new ChatbeamError('It has no files to read. Check the path.');
}

async function checkOutput(url: string, runner: string): Promise<string> {
  // This refuses an unknown scheme or a malformed URL, and does not connect.
  await (await createSink(url, QUIET)).close();
  return checkOther(url, runner);
}

async function checkOther(url: string, runner: string): Promise<string> {
  const sink = schemeOf(url) && findSink(url);
  if (!sink || sink.localFiles) throw new UncheckedError('Only a run tries it.');
  if (sink.check) return sink.check(url).then(() => 'It exists.');
  try {
    if (sink.publisher) await (await openPublisher(url)).close();
    else if (sink.readBack) {
      const store = await sink.readBack(url, sinkOptions(url));
      await store.layout().finally(() => store.close());
    } else throw new UncheckedError('Only a run tries it.');
  } catch (error) {
    if (error instanceof UncheckedError) throw error;
    const advice = error instanceof ChatbeamError ? '' : ' Check its address, and that it is up.';
    if (runner !== 'dataflow') throw new ChatbeamError(describeError(error) + advice);
    throw new UncheckedError(
      `${describeError(error)} The workers are on another network, and may fare better.`,
    );
  }
  return 'It answers. Only a run shows whether it may be written.';
}
