// Finds the bursts in a series of speakers, from a few seconds to several minutes long.
import {
  BASELINE_SLOTS,
  baselineOf,
  FEWEST_SLOTS,
  rollingBaseline,
  SLOT_MS,
  stretchesOf,
  type Baseline,
  type Series,
} from './baseline.js';

/** Fewer people than this are no burst, however quiet the channel. */
const MIN_USERS = 5;

/** The lengths in slots over which chat is averaged: a longer one finds a rise that is low, but lasts. */
const SCALES = [2, 6, 18];

/** How far a burst reaches to each side of its height, in slots. */
const REACH = 36;

/** How many slots on each side of a burst show whether chat rose to it, and fell again. */
const SHOULDER = 18;

/** How far around a range chat must be read, for its edges to be judged like its middle. */
export const CONTEXT_MS = (BASELINE_SLOTS + 2 * REACH + SHOULDER) * SLOT_MS;

/** In standard deviations: above the baseline, and above the higher shoulder. */
const MIN_SCORE = 4.5;
const MIN_OVER_SHOULDER = 3;

export interface Burst {
  /** Epoch milliseconds. */
  start: number;
  end: number;
  /** People in a slot, at the height of the burst and usually. */
  peak: number;
  baseline: number;
  /** How far it stands above the baseline, in standard deviations. */
  score: number;
  /** What bursts are ranked by. */
  strength: number;
}

/** A burst's first and last slot, as places in its stretch. */
interface Span {
  first: number;
  last: number;
  /** The highest mean of people in a slot, at the scale that found it. */
  height: number;
  baseline: number;
  score: number;
}

/** A burst lasts while chat stays above this. */
function edgeLevel({ height, baseline }: Pick<Span, 'height' | 'baseline'>): number {
  return baseline + (height - baseline) * 0.3;
}

/** The standard deviation of the mean of `width` slots. */
function noiseOf({ level, spread }: Baseline, width: number): number {
  // People arrive at random, a crowd drifts by a share of its size, and some chats swing more than that.
  const least = Math.sqrt((level + 0.5) / width + (0.15 * level) ** 2);
  return Math.max(least, Math.min(spread * 0.7, 1.5 * least));
}

function movingMeans(users: number[], width: number): number[] {
  let sum = 0;
  return users.map((count, at) => (sum += count - (users[at - width] ?? 0)) / width).slice(width - 1);
}

/** The slot up to which chat stays above `edge`, going one way from `from`. It looks `patience` slots ahead. */
function edgeOf(
  { slots, users }: Series,
  from: number,
  step: 1 | -1,
  edge: number,
  patience: number,
): number {
  let reached = from;
  let surplus = 0;
  for (let at = from + step; Math.abs(at - reached) <= patience && Math.abs(at - from) <= REACH; at += step) {
    if (slots[at] !== slots[at - step] + step) break;
    surplus += users[at] - edge;
    if (surplus > 0) [reached, surplus] = [at, 0];
  }
  return reached;
}

/** A rise that stays is a stream's start or a raid. The newest chat is a burst until it has stayed a minute. */
function standsOut({ users }: Series, { first, last, height }: Span, width: number): boolean {
  const before = users.slice(Math.max(0, first - SHOULDER), first);
  if (before.length < FEWEST_SLOTS) return false;
  const after = users.slice(last + 1, last + 1 + SHOULDER);
  if (after.length === 0 && last - first >= FEWEST_SLOTS) return false;
  const [was, stays] = [before, after.length < FEWEST_SLOTS ? before : after].map(baselineOf);
  if (stays.level > 3 * was.level + 1) return false;
  const higher = stays.level > was.level ? stays : was;
  return height >= higher.level + MIN_OVER_SHOULDER * noiseOf(higher, width);
}

/** The bursts at one scale, each grown from a mean that is the highest around. They may overlap. */
function spansAt(stretch: Series, rest: number[], baselines: Baseline[], width: number): Span[] {
  const means = movingMeans(rest, width);
  const spans: Span[] = [];
  for (const [at, height] of means.entries()) {
    const usual = baselines[at + width / 2];
    const score = (height - usual.level) / noiseOf(usual, width);
    if (score < MIN_SCORE || height * width < MIN_USERS) continue;
    if (means.slice(Math.max(0, at - width), at + width + 1).some((other) => other > height)) continue;

    const window = stretch.users.slice(at, at + width);
    const tallest = at + window.indexOf(Math.max(...window));
    const edge = edgeLevel({ height, baseline: usual.level });
    const [first, last] = ([-1, 1] as const).map((step) =>
      edgeOf(stretch, tallest, step, edge, Math.min(width, 6)),
    );
    const span = { first, last, height, baseline: usual.level, score };
    if (standsOut(stretch, span, width)) spans.push(span);
  }
  return spans;
}

/** Joins the spans that touch. A low swell is dropped beside a tall burst, whose start it would hide. */
function joined(spans: Span[]): Span[] {
  const apart: Span[] = [];
  for (const span of spans.toSorted((a, b) => a.first - b.first)) {
    const previous = apart.at(-1);
    if (!previous || span.first > previous.last + 2) {
      apart.push(span);
      continue;
    }
    const [low, tall] = span.height > previous.height ? [previous, span] : [span, previous];
    apart[apart.length - 1] =
      low.height < edgeLevel(tall)
        ? tall
        : { ...tall, first: previous.first, last: Math.max(previous.last, span.last) };
  }
  return apart;
}

/**
 * A weighted geometric mean of the extra people at a burst's height and over its length, times the logarithm of
 * the rise. So a hundred more in a busy chat outrank ten more in a silent one, and length counts less than height.
 */
function strengthOf(users: number[], peak: number, baseline: number): number {
  const extra = users.reduce((sum, count) => sum + Math.max(0, count - baseline), 0);
  return (
    (peak - baseline) ** (2 / 3) *
    extra ** (1 / 3) *
    Math.log((peak + MIN_USERS) / (baseline + MIN_USERS) + 1)
  );
}

function burstsIn(stretch: Series): Burst[] {
  const baselines = rollingBaseline(stretch);
  // Each scale sees only what the shorter ones left, so two short bursts are not taken for one long one.
  const rest = [...stretch.users];
  let spans: Span[] = [];
  for (const width of SCALES) {
    spans = joined([...spans, ...spansAt(stretch, rest, baselines, width)]);
    for (const { first, last, baseline } of spans) rest.fill(baseline, first, last + 1);
  }
  return spans.map(({ first, last, baseline, score }) => {
    const users = stretch.users.slice(first, last + 1);
    const peak = Math.max(...users);
    const [start, end] = [stretch.slots[first] * SLOT_MS, (stretch.slots[last] + 1) * SLOT_MS];
    return { start, end, peak, baseline, score, strength: strengthOf(users, peak, baseline) };
  });
}

/** The times when many more people spoke than in the minutes before and after. They never overlap. */
export function detectBursts(series: Series): Burst[] {
  return [...stretchesOf(series)].flatMap(burstsIn);
}

/** Slots cannot tell a few people who keep talking from many who each speak once, but the whole burst's count can. */
export function isCrowd({ start, end, baseline }: Burst, users: number): boolean {
  const passersBy = Math.min(Math.round((baseline * (end - start)) / SLOT_MS), MIN_USERS);
  return users >= MIN_USERS + passersBy;
}
