import { homedir } from 'node:os';
import { sep } from 'node:path';
import type { Finding } from '../../runners/doctor/findings.js';
import { printable } from './terminal.js';

const LABELS = { passed: 'ok', failed: 'FAILED', unchecked: 'not checked' };
const INDENT = 13;

export interface DoctorReport {
  chatbeam: string;
  node: string;
  platform: string;
  runner: string;
  findings: Finding[];
}

/** Fit to publish: each URL in its `publicForms`, and no home folder, which holds the user's name. */
export function withoutPrivate(findings: Finding[], publicForms: ReadonlyMap<string, string>): Finding[] {
  const home = homedir().length > 1 ? [[homedir() + sep, `~${sep}`]] : [];
  const clean = (text: string): string =>
    [...publicForms, ...home].reduce((rest, [whole, part]) => rest.split(whole).join(part), text);
  return findings.map(({ name, status, detail }) => ({ name: clean(name), status, detail: clean(detail) }));
}

export function formatFindings({ chatbeam, node, platform, runner, findings }: DoctorReport): string {
  const count = (wanted: Finding['status']): number =>
    findings.filter(({ status }) => status === wanted).length;
  const lines = [
    `chatbeam ${chatbeam}, Node ${node}, ${platform}, runner ${runner}`,
    '',
    ...findings.flatMap(({ name, status, detail }) => [
      LABELS[status].padEnd(INDENT) + name,
      ...(detail ? [' '.repeat(INDENT) + detail] : []),
    ]),
    '',
    `${count('passed')} passed, ${count('failed')} failed, ${count('unchecked')} not checked.`,
  ];
  return `${lines.map(printable).join('\n')}\n`;
}
