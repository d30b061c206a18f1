import { randomUUID } from 'node:crypto';
import type { Bag } from './bags.js';

/** What a shard's state says of itself. Times are by the clock. */
export interface Head {
  /** New at every save. A worker's copy of the keys is valid only while its revision is the stored one. */
  revision: string;
  /** Which of the two generations takes new keys, and since when. */
  current: 0 | 1;
  since: number;
  savedAt: number;
}

/** A shard's state in the runner. Each item of a generation is the keys that one bundle added. */
export interface ShardState {
  head: Bag<Head>;
  generations: Bag<string[]>[];
}

/** The keys that one shard has seen lately: a worker's copy of the runner's state, so that a bundle only appends. */
export class SeenKeys {
  private added: string[] = [];

  private constructor(
    private head: Head,
    private readonly generations: Set<string>[],
  ) {}

  /**
   * Starts a bundle, from `cached` if no other worker or restored checkpoint has changed the state since.
   * It forgets a generation once all of its keys are `keepFor` old.
   */
  static async open(state: ShardState, cached: SeenKeys | undefined, keepFor: number): Promise<SeenKeys> {
    const now = Date.now();
    const [head = { revision: '', current: 0, since: now, savedAt: now }] = await state.head.read();
    const load = async (bag: Bag<string[]>): Promise<Set<string>> => new Set((await bag.read()).flat());
    const seen =
      cached?.head.revision === head.revision
        ? cached
        : new SeenKeys(head, await Promise.all(state.generations.map(load)));
    if (now - head.since < keepFor) return seen;
    const next = head.current ? 0 : 1;
    for (const expired of now - head.savedAt < keepFor ? [next] : [0, 1]) {
      seen.generations[expired].clear();
      await state.generations[expired].replace([]);
    }
    seen.head = { ...head, current: next, since: now };
    return seen;
  }

  /** Remembers a key afresh, and returns whether it is new. */
  add(key: string): boolean {
    const { current } = this.head;
    if (this.generations[current].has(key)) return false;
    this.generations[current].add(key);
    this.added.push(key);
    return !this.generations[1 - current].has(key);
  }

  /** Ends the bundle. */
  async save(state: ShardState): Promise<void> {
    const added = this.added.splice(0);
    this.head = { ...this.head, revision: randomUUID(), savedAt: Date.now() };
    await Promise.all([
      state.generations[this.head.current].append(added.length > 0 ? [added] : []),
      state.head.replace([this.head]),
    ]);
  }
}
