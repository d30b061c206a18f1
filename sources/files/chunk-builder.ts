import type { Message } from '../../model/message.js';
import { Skipped, type Decoded } from '../../model/outcome.js';
import { Fault, NO_ID, NO_TIME, type Draft, type RawRecord } from '../formats/format.js';
import { deadLetter, fingerprint, parseRecord, payloadOf } from '../formats/parse.js';
import type { Chunk } from '../source.js';
import { RepeatNamer } from './repeats.js';

const CUT_OFF = new Fault('cut off', 'The file ends within this record.');

/** Decodes the records of one file, gives each its identity, and gathers them into chunks. */
export class ChunkBuilder {
  /** Whether the latest record was broken as a cut would leave it. */
  endsBadly = false;
  private items: Decoded[] = [];
  private payloads: (string | Uint8Array)[] = [];
  private line = 0;
  private readonly timed = new RepeatNamer();
  private readonly untimed = new RepeatNamer();
  private readonly bad = new RepeatNamer();

  constructor(
    private readonly name: string,
    private readonly keepPayloads: boolean,
  ) {}

  get isEmpty(): boolean {
    return this.items.length === 0;
  }

  add(record: RawRecord, line: number): void {
    this.line = line;
    parseRecord(record, this.push);
  }

  /** For a record that may have lost its end. IRC would still decode, and keep half a text under its id for good. */
  addCut(record: RawRecord, line: number): void {
    this.line = line;
    parseRecord(record, (draft, part) => {
      const isSound = draft instanceof Fault || typeof part !== 'string' || /^\s*[{[]/.test(part);
      if (isSound) return this.push(draft, part);
      this.push(CUT_OFF, part);
      // Quoted, it is a dead letter beyond a queue too.
      if (this.keepPayloads) this.payloads[this.payloads.length - 1] = JSON.stringify(part);
    });
  }

  take(bytes: number, progress: number): Chunk {
    const chunk: Chunk = { items: this.items, bytes, progress };
    if (this.keepPayloads) chunk.payloads = this.payloads;
    this.items = [];
    this.payloads = [];
    return chunk;
  }

  private readonly push = (draft: Draft, record: RawRecord): void => {
    this.endsBadly =
      draft instanceof Fault && (draft.reason.startsWith('malformed') || draft.reason === 'not UTF-8');
    if (this.keepPayloads) this.payloads.push(payloadOf(record));
    if (draft instanceof Fault) {
      const payload = payloadOf(record);
      const key = this.bad.name(NO_TIME, 'decode', fingerprint(payload));
      this.items.push(deadLetter(draft, payload, key, `${this.name}:${this.line}`));
    } else {
      this.items.push(draft instanceof Skipped ? draft : this.complete(draft));
    }
  };

  private complete(message: Message): Message {
    const { ts, channel, text } = message;
    if (message.id === NO_ID) {
      const user = message.username ?? message.userId;
      message.id =
        ts === NO_TIME
          ? this.untimed.name(ts, channel, user, text)
          : this.timed.name(ts, channel, ts, user, text);
    }
    if (ts === NO_TIME) {
      message.ts = Date.now();
      message.timeAssumed = true;
    }
    return message;
  }
}
