const WORDS = 2 ** 23;

/**
 * A Bloom filter of key hashes in a fixed 32 MiB. It never misses a hash that was added. The fuller it
 * is, the more often it claims one that was not, which costs a look in the store and nothing else.
 */
export class KeyFilter {
  /** About how many hashes it holds before one answer in a hundred is a false yes. */
  static readonly CAPACITY = 20_000_000;

  private readonly words = new Int32Array(WORDS);
  size = 0;

  add(hash: number): void {
    this.words[wordOf(hash)] |= bitsOf(hash);
    this.size++;
  }

  mayHave(hash: number): boolean {
    const bits = bitsOf(hash);
    return (this.words[wordOf(hash)] & bits) === bits;
  }
}

function wordOf(hash: number): number {
  return hash & (WORDS - 1);
}

/** Four bits of one word, so that a lookup misses the processor's cache only once. */
function bitsOf(hash: number): number {
  const high = (hash / 2 ** 32) | 0;
  return (1 << high) | (1 << (high >> 5)) | (1 << (high >> 10)) | (1 << (high >> 15));
}
