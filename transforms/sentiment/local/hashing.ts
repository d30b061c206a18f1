// A trained model knows its features by these hashes, so a change here needs a new MODEL_FORMAT.

const FNV_PRIME = 0x01000193;

/** The seed of each kind of hash, which keeps words, emotes and their parts apart. */
export const Seed = { WORD: 0x011c9dc5, EMOTE: 0x2545f491, ENDING: 0x3c6ef372, BEGINNING: 0x1b873593 };

export function mix(hash: number, code: number): number {
  return Math.imul(hash ^ code, FNV_PRIME);
}

export function hashOf(seed: number, text: string): number {
  let hash = seed;
  for (let index = 0; index < text.length; index++) hash = mix(hash, text.charCodeAt(index));
  return hash;
}

/** Eight characters that tell one file's content from another's. */
export function fingerprint(content: string): string {
  return (hashOf(Seed.WORD, content) >>> 0).toString(16).padStart(8, '0');
}

/** The hash of two words in a row. */
export function pairOf(first: number, second: number): number {
  return (Math.imul(first ^ (first >>> 15), 0x2c1b3c6d) + second) | 0;
}

/** Maps each hash to a dense index, from 0 up. Unlike a `Map`, it never boxes a 32-bit key. */
export class HashIndex {
  size = 0;
  /** For each slot, a hash and one more than its number. */
  private slots: Int32Array;
  private shift: number;

  constructor(expected = 16) {
    const bits = Math.ceil(Math.log2(expected * 2 + 2));
    this.slots = new Int32Array(2 << bits);
    this.shift = 32 - bits;
  }

  /** A hash's number, or -1. */
  find(hash: number): number {
    return this.slots[this.slotOf(hash) + 1] - 1;
  }

  /** A hash's number, which is the next one if the hash is new. */
  add(hash: number): number {
    if (this.size * 4 >= this.slots.length) this.grow();
    const slot = this.slotOf(hash);
    this.slots[slot] = hash;
    return (this.slots[slot + 1] ||= ++this.size) - 1;
  }

  /** The hashes, by number. */
  hashes(): Int32Array {
    const { slots } = this;
    const hashes = new Int32Array(this.size);
    for (let slot = 0; slot < slots.length; slot += 2) {
      if (slots[slot + 1] !== 0) hashes[slots[slot + 1] - 1] = slots[slot];
    }
    return hashes;
  }

  private slotOf(hash: number): number {
    const { slots } = this;
    let slot = (Math.imul(hash, 0x9e3779b1) >>> this.shift) << 1;
    while (slots[slot + 1] !== 0 && slots[slot] !== hash) slot = (slot + 2) & (slots.length - 1);
    return slot;
  }

  private grow(): void {
    const hashes = this.hashes();
    this.slots = new Int32Array(this.slots.length * 2);
    this.shift--;
    this.size = 0;
    for (const hash of hashes) this.add(hash);
  }
}
