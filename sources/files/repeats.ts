import { digest } from '../../model/hash.js';

/** The distinct lines in each of the two generations that are remembered. */
const GENERATION_SIZE = 100_000;

class Generation {
  readonly counts = new Map<string, number>();
  earliest = Infinity;
  latest = -Infinity;
}

/**
 * Names the lines of one file by their content and by how many identical lines came before, so that a
 * second import adds nothing and real repeats survive.
 *
 * It remembers only recent lines, which is exact for a log that is roughly in order of time. A line whose
 * twin may have been forgotten counts from a number that no earlier line can have reached. So two lines
 * never share a name, and a file always gives the same names.
 */
export class RepeatNamer {
  private current = new Generation();
  private previous = new Generation();
  private readonly forgotten = { generations: 0, earliest: Infinity, latest: -Infinity };

  constructor(private readonly generationSize = GENERATION_SIZE) {}

  /** Identical `parts` must come with the same `time`. */
  name(time: number, ...parts: (string | number | null)[]): string {
    const first = digest(...parts, 0);
    const before = this.current.counts.get(first) ?? this.previous.counts.get(first) ?? this.firstCount(time);
    this.current.counts.set(first, before + 1);
    this.current.earliest = Math.min(this.current.earliest, time);
    this.current.latest = Math.max(this.current.latest, time);
    if (this.current.counts.size >= this.generationSize) this.forget();
    return before === 0 ? first : digest(...parts, before);
  }

  /** How often each line has come, if it has had no more than `limit` distinct lines. */
  counts(limit: number): [string, number][] | undefined {
    const { counts } = this.current;
    return this.forgotten.generations === 0 && counts.size <= limit ? [...counts] : undefined;
  }

  /** Takes up the `counts` of a namer whose lines had no times. */
  restore(counts: readonly [string, number][]): void {
    for (const [name, count] of counts) this.current.counts.set(name, count);
  }

  copy(): RepeatNamer {
    return Object.assign(new RepeatNamer(), structuredClone(this));
  }

  private firstCount(time: number): number {
    const { generations, earliest, latest } = this.forgotten;
    return time >= earliest && time <= latest ? generations * 2 ** 32 : 0;
  }

  private forget(): void {
    this.forgotten.generations++;
    this.forgotten.earliest = Math.min(this.forgotten.earliest, this.previous.earliest);
    this.forgotten.latest = Math.max(this.forgotten.latest, this.previous.latest);
    this.previous = this.current;
    this.current = new Generation();
  }
}
