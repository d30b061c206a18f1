import { createInterface } from 'node:readline';
import { ChatbeamError } from '../../model/errors.js';
import { readManifest } from '../../model/manifest.js';
import { defaultOf } from '../../model/options.js';
import { canRead, shown } from '../../runners/doctor/ends.js';
import { hasFailed, type Finding } from '../../runners/doctor/findings.js';
import { diagnose, type Diagnosis } from '../../runners/doctor/index.js';
import { DOCTOR_OPTIONS } from '../../runners/doctor/options.js';
import { SmokeTest } from '../../runners/doctor/smoke.js';
import type { Config } from '../command.js';
import { interruption } from '../interrupt.js';
import { formatFindings, withoutPrivate } from '../output/findings.js';
import { print, warn } from '../output/terminal.js';
import { runOptions } from '../settings.js';
import { planRun } from './run.js';

export async function doctor(given: Config, words: string[]): Promise<void> {
  if (given.smoke && given.dryRun)
    throw new ChatbeamError('--smoke makes things, and --dry-run forbids that. Drop one.');
  if (given.smoke && !given.yes && !process.stdin.isTTY)
    throw new ChatbeamError('--smoke bills, and there is no terminal to ask at. Add --yes to agree.');
  const { config, build } = await planRun(given, words);
  const project = config.projectId ?? process.env.GOOGLE_CLOUD_PROJECT;
  const diagnosis = await diagnose(build, {
    ...runOptions(config),
    onWarning: warn,
    offline: config.offline,
    language: config.sentiment === 'google' ? { project } : undefined,
  });
  const smoked = config.smoke ? await smoke(config, diagnosis, project) : [];

  const urls = [config.inputs, config.out, config.notify, config.rulesFrom]
    .flat()
    .filter((url) => url !== undefined);
  const findings = withoutPrivate(
    [...diagnosis.findings, ...smoked],
    new Map(urls.map((url) => [url, shown(url)])),
  );
  if (findings.some(hasFailed)) process.exitCode ||= 1;
  const report = {
    chatbeam: readManifest().version,
    node: process.versions.node,
    platform: `${process.platform} ${process.arch}`,
    runner: config.runner ?? 'direct',
    findings,
  };
  await print(config.json ? `${JSON.stringify(report)}\n` : formatFindings(report));
}

async function smoke(
  config: Config,
  { findings, setting }: Diagnosis,
  named: string | undefined,
): Promise<Finding[]> {
  const notRun = (detail: string, status: Finding['status'] = 'unchecked'): Finding[] => [
    { name: 'Smoke test', status, detail },
  ];
  if (!setting || findings.some(hasFailed)) return notRun('Nothing was made. Fix what failed first.');
  if (!canRead(config.runner ?? 'direct', 'pubsub:'))
    return notRun(`It goes through Pub/Sub, which --runner ${config.runner} cannot read.`);
  const project = config.projectId ?? setting.project ?? named;
  if (!project) return notRun('It needs a project to work in. Give --project PROJECT.', 'failed');
  const test = new SmokeTest({
    ...setting,
    project,
    run: { ...runOptions(config), onWarning: warn },
    timeout: config.smokeTimeout ?? defaultOf(DOCTOR_OPTIONS.smokeTimeout),
    maxBytesBilled: config.maxBytesBilled,
  });
  warn(test.describe());
  if (!config.yes && !(await agrees())) return notRun('You did not agree, so nothing was made.');
  warn(`Should this command be killed, remove what is left with: ${test.removals.join('; ')}`);
  const signal = interruption('Removing what the smoke test made, the job first.');
  const results = await test.run(signal, (step) => warn(`Smoke test: ${step}.`));
  if (signal.aborted) process.exitCode = signal.reason as number;
  return results;
}

async function agrees(): Promise<boolean> {
  process.stderr.write('Go ahead? [y/N] ');
  const lines = createInterface({ input: process.stdin });
  const answer = await lines[Symbol.asyncIterator]().next();
  lines.close();
  return /^y(es)?$/i.test(String(answer.value).trim());
}
