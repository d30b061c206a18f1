import { keyScope, type Message } from '../model/message.js';

/** Where the hash of a key stands after some of its text. */
interface HashState {
  low: number;
  high: number;
}

const START: HashState = { low: 0x811c9dc5 | 0, high: 0x9e3779b9 | 0 };

function absorb({ low, high }: HashState, text: string): HashState {
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    low = Math.imul(low ^ unit, 0x01000193);
    high = Math.imul((high << 5) ^ (high >>> 27) ^ unit, 0x27d4eb2f);
  }
  return { low, high };
}

function finish({ low, high }: HashState): number {
  return (avalanche(high + low) >>> 12) * 2 ** 32 + (avalanche(low ^ (high >>> 7)) >>> 0);
}

function avalanche(bits: number): number {
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}

/** A 52-bit hash of a message's key. Ledgers keep it in `key_hash`, so it never changes. */
export function keyHash(key: string): number {
  return finish(absorb(START, key));
}

/** The `keyHash` of a message's key, without joining its parts. */
export function messageHash(message: Message): number {
  return finish(absorb(absorb(START, keyScope(message)), message.id.toWellFormed()));
}

/**
 * Numbers the distinct keys of one batch. It holds each key as its scope and id, since joining them for
 * every message, to use a `Set`, was the largest cost of a run.
 */
export class KeySet {
  readonly hashes: number[] = [];
  private readonly scopes: string[] = [];
  private readonly ids: string[] = [];
  /** Open addressing: an entry's number plus one, or zero. */
  private slots = new Int32Array(1024);
  /** The entry after the one last asked for. A batch's messages come again, in order, to be stored. */
  private next = 0;
  private last = { platform: null as string | null, channel: null as string | null, scope: '', state: START };

  get size(): number {
    return this.hashes.length;
  }

  key(entry: number): string {
    return this.scopes[entry] + this.ids[entry];
  }

  /** The number of a message's key, which is added if it is new. */
  entryOf(message: Message): number {
    const { platform, channel } = message;
    if (!this.last.scope || platform !== this.last.platform || (!platform && channel !== this.last.channel)) {
      const scope = keyScope(message);
      this.last = { platform, channel, scope, state: absorb(START, scope) };
    }
    const { scope, state } = this.last;
    if (this.next < this.size && this.ids[this.next] === message.id && this.scopes[this.next] === scope) {
      return this.next++;
    }
    const id = message.id.toWellFormed();
    const hash = finish(absorb(state, id));
    const slot = this.slotOf(hash, scope, id);
    if (this.slots[slot] !== 0) return (this.next = this.slots[slot]) - 1;
    this.next = this.size + 1;
    this.scopes.push(scope);
    this.ids.push(id);
    this.slots[slot] = this.hashes.push(hash);
    if (this.size * 2 > this.slots.length) this.grow();
    return this.size - 1;
  }

  /** This set's number for an entry of another, or -1. */
  find(other: KeySet, entry: number): number {
    return this.slots[this.slotOf(other.hashes[entry], other.scopes[entry], other.ids[entry])] - 1;
  }

  private slotOf(hash: number, scope: string, id: string): number {
    const mask = this.slots.length - 1;
    for (let slot = hash & mask; ; slot = (slot + 1) & mask) {
      const entry = this.slots[slot] - 1;
      if (entry < 0) return slot;
      if (this.hashes[entry] === hash && this.ids[entry] === id && this.scopes[entry] === scope) return slot;
    }
  }

  private grow(): void {
    this.slots = new Int32Array(this.slots.length * 8);
    for (let entry = 0; entry < this.size; entry++) {
      this.slots[this.slotOf(this.hashes[entry], this.scopes[entry], this.ids[entry])] = entry + 1;
    }
  }
}
