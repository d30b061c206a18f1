const WORDS = 2 ** 23;

/**
 * A Bloom filter of key hashes in a fixed 32 MiB. It never misses a hash that was added. The fuller it
 * is, the more often it claims one that was not, which costs a look on disk and nothing else.
 */
export class KeyFilter {
  /** About how many hashes it holds before one answer in a hundred is a false yes. */
  static readonly CAPACITY = 20_000_000;

  private readonly words = new Int32Array(WORDS);
  size = 0;

  add(hash: number): void {
    const word = firstWord(hash);
    this.words[word] |= threeBits(hash / 2 ** 22);
    this.words[word + 1] |= threeBits(hash / 2 ** 37);
    this.size++;
  }

  mayHave(hash: number): boolean {
    const word = firstWord(hash);
    return (
      (threeBits(hash / 2 ** 22) & ~this.words[word]) === 0 &&
      (threeBits(hash / 2 ** 37) & ~this.words[word + 1]) === 0
    );
  }
}

/** A hash's bits are in two words side by side, so that a lookup misses the processor's cache only once. */
function firstWord(hash: number): number {
  return (hash << 1) & (WORDS - 1);
}

function threeBits(source: number): number {
  return (1 << source) | (1 << (source >> 5)) | (1 << (source >> 10));
}
