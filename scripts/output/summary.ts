import type { Summary } from '../../runners/summary.js';
import type { Overview, Ranked } from '../../ledger/index.js';
import { formatCount, formatScore, plural, printable } from './terminal.js';

type Line = [label: string, text: string];

/** For a run that mostly repeats an earlier one, perhaps with other options. */
const LEFT_AS_STORED = ', left as first stored; new rules need reprocess, and a new --keep a new --db';

/** The closing summary, for people. */
export function formatSummary(summary: Summary): string {
  if (!summary.dataflow) return formatCounts(summary);
  const { job, request } = summary.dataflow;
  if (!job) return `${JSON.stringify(request, null, 2)}\n`;
  const state = `Dataflow job ${job.name} (${job.id}): ${job.state}\n${job.consoleUrl}\n`;
  return summary.read > 0 ? state + formatCounts(summary) : state;
}

function formatCounts(summary: Summary): string {
  const { read, stored, duplicates, rejected, skipped, overview } = summary;
  const lines: Line[] = [
    ['Read', formatCount(read)],
    ['Stored', formatCount(stored)],
    ['Duplicates', formatCount(duplicates) + (overview && duplicates > stored ? LEFT_AS_STORED : '')],
    [
      'Rejected',
      withReasons(rejected, summary.rejectedByReason) + (rejected ? '; see the view dead_letters' : ''),
    ],
    ['Skipped', withReasons(skipped, summary.skippedByReason)],
    ...(overview ? [alertsLine(overview.alerts)] : []),
    ...Object.entries(summary.counters).map(([name, count]): Line => [capitalise(name), formatCount(count)]),
  ];
  return [lines, overview ? overviewLines(overview) : []]
    .filter((part) => part.length > 0)
    .map(align)
    .join('\n');
}

function alertsLine({ fired, incidents }: Overview['alerts']): Line {
  const grouped = incidents < fired ? `, in ${plural(incidents, 'incident')}` : '';
  return ['Alerts fired', formatCount(fired) + grouped + (fired ? '; see the view alerts' : '')];
}

function overviewLines({ emotes, chatters, phrases, sentiment }: Overview): Line[] {
  const ranking = (ranked: Ranked[]): string =>
    ranked.map(({ name, count }) => `${name} (${formatCount(count)})`).join(', ');
  const mood = sentiment
    ? `${formatScore(sentiment.average)} on average: ${formatCount(sentiment.positive)} positive, ` +
      `${formatCount(sentiment.neutral)} neutral, ${formatCount(sentiment.negative)} negative`
    : '';
  const lines: Line[] = [
    ['Top emotes', ranking(emotes)],
    ['Top chatters', ranking(chatters)],
    ['Top phrases', ranking(phrases)],
    ['Sentiment', mood],
  ];
  return lines.filter(([, text]) => text !== '');
}

function withReasons(total: number, byReason: Record<string, number>): string {
  const reasons = Object.entries(byReason).map(([reason, count]) => `${reason}: ${formatCount(count)}`);
  return reasons.length > 0 ? `${formatCount(total)} (${reasons.join(', ')})` : formatCount(total);
}

function capitalise(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

function align(lines: Line[]): string {
  const width = Math.max(12, ...lines.map(([label]) => label.length));
  return lines.map(([label, text]) => `${printable(`${label.padEnd(width)}  ${text}`)}\n`).join('');
}
