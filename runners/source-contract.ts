// What a source of stored records promises (sources/source.ts), as tests: a queue, a log or a table.
import assert from 'node:assert/strict';
import { Rejected, Skipped } from '../model/outcome.js';
import { openSource } from '../sources/index.js';
import type { Chunk, Source } from '../sources/source.js';
import { casesOf, type Check, type ContractCase } from './contract.js';

/** An empty input, for one case. */
export interface SourceFixture {
  /** Its URL. */
  input: string;
  /** Stores a record: a message as JSON with `id`, `ts` and `text`, or text that is no message. */
  add(payload: string): unknown;
  /** How long to wait for a record, a stop or a close, in milliseconds. By default 10,000. */
  timeout?: number;
  close?(): unknown;
}

/** The tests of a source. `createFixture` is called for each of them. */
export function sourceContract(createFixture: () => SourceFixture | Promise<SourceFixture>): ContractCase[] {
  const checks = Object.entries(CHECKS).map(([name, check]): [string, Check<SourceFixture>] => [
    name,
    (fixture, defer) => check(new Input(fixture, defer)),
  ]);
  return casesOf(Object.fromEntries(checks), createFixture);
}

const BAD_RECORD = '{"id":"bad","text":';

/** What a chunk holds: the ids of its messages, and the payloads of its dead letters. */
const namesIn = ({ items }: Chunk): string[] =>
  items.flatMap((item) =>
    item instanceof Skipped ? [] : item instanceof Rejected ? item.letter.payload : item.id,
  );

/** Reads the input as the direct runner does, in runs that share their committed positions. */
class Input {
  source!: Source;
  private readonly positions = new Map<string, string>();
  private stopping!: AbortController;
  private chunks!: AsyncIterator<Chunk>;
  private isOpen = false;

  constructor(
    private readonly fixture: SourceFixture,
    defer: (cleanup: () => unknown) => void,
  ) {
    defer(() => this.isOpen && this.end());
  }

  async add(...ids: string[]): Promise<void> {
    for (const id of ids) {
      await this.fixture.add(
        id === BAD_RECORD ? id : JSON.stringify({ id, ts: '2025-01-06T12:00:00Z', text: 'hi' }),
      );
    }
  }

  async open(batchSize = 100): Promise<void> {
    this.source = await openSource(this.fixture.input, {
      batchSize,
      warn() {},
      fail: (problem) => assert.fail(problem),
      position: async (name) => {
        assert(this.isOpen, 'Call `context.position` in `read`, not in `open`.');
        return this.positions.get(name);
      },
    });
    this.isOpen = true;
    this.stopping = new AbortController();
    this.chunks = this.source.read(this.stopping.signal)[Symbol.asyncIterator]();
  }

  /** Reads until it has had all of `names`, or any one record if none is given. */
  async read(...names: string[]): Promise<Chunk[]> {
    const chunks: Chunk[] = [];
    const deadline = this.deadline();
    for (let seen: string[] = []; seen.length === 0 || names.some((name) => !seen.includes(name));) {
      const problem = `The source gave [${seen.join()}], and not all of [${names.join()}].`;
      const next = await this.before(deadline, this.chunks.next(), problem);
      assert(!next.done, problem);
      chunks.push(next.value);
      seen = chunks.flatMap(namesIn);
    }
    return chunks;
  }

  async commit(chunks: readonly Chunk[]): Promise<void> {
    for (const { position, positionKey = this.source.name, acknowledge } of chunks) {
      if (position !== undefined) this.positions.set(positionKey, position);
      await acknowledge?.();
    }
  }

  /** Aborts the read once it has been waiting for `idle` milliseconds, and closes the source. */
  async end(idle = 0): Promise<void> {
    const drain = async (): Promise<void> => {
      const deadline = this.deadline();
      while (
        !(await this.before(deadline, this.chunks.next(), '`read` did not end when its signal aborted.')).done
      );
    };
    if (idle > 0) setTimeout(() => this.stopping.abort(), idle);
    else this.stopping.abort();
    try {
      await drain();
    } finally {
      await this.close();
    }
  }

  async close(): Promise<void> {
    this.isOpen = false;
    await this.before(this.deadline(), this.source.close(), '`close` did not return.');
  }

  private deadline(): number {
    return performance.now() + (this.fixture.timeout ?? 10_000);
  }

  private async before<Result>(deadline: number, work: Promise<Result>, problem: string): Promise<Result> {
    // A source that yields empty chunks without a pause would keep the timer from firing.
    assert(performance.now() < deadline, problem);
    let timer;
    const late = new Promise<never>((_, reject) => {
      timer = setTimeout(
        () => reject(new assert.AssertionError({ message: problem })),
        deadline - performance.now(),
      );
    });
    try {
      return await Promise.race([work, late]);
    } finally {
      clearTimeout(timer);
    }
  }
}

const CHECKS: Record<string, (input: Input) => Promise<string | void>> = {
  async 'a bad record becomes a dead letter, and the records around it are read'(input) {
    await input.add('a', BAD_RECORD, 'b');
    await input.open();
    await input.read('a', BAD_RECORD, 'b');
  },

  async 'the next run gets every record that was not committed'(input) {
    const ids = ['a', 'b', 'c', 'd', 'e', 'f'];
    await input.add(...ids);
    await input.open(2);
    const first = await input.read();
    await input.commit(first);
    await input.end();
    const rest = ids.filter((id) => !first.flatMap(namesIn).includes(id));
    await input.add('g');
    // The second run commits nothing, as if it were killed.
    for (let run = 2; run <= 3; run++) {
      await input.open();
      await input.read(...rest, 'g');
      await input.end();
    }
  },

  async 'the next run does not get what was committed'(input) {
    await input.add('a', 'b');
    await input.open();
    const chunks = await input.read('a', 'b');
    if (!chunks.some(({ position, acknowledge }) => position !== undefined || acknowledge)) {
      return 'its chunks have no position and no acknowledge';
    }
    await input.commit(chunks);
    await input.end();
    await input.add('c');
    await input.open();
    assert.deepEqual((await input.read('c')).flatMap(namesIn), ['c']);
  },

  async 'a read that is waiting for records ends, with no error, when its signal aborts'(input) {
    await input.add('a');
    await input.open();
    await input.read('a');
    await input.end(50);
  },

  async 'it closes without having been read, and reopens under the same name'(input) {
    await input.add('a');
    await input.open();
    const { name } = input.source;
    await input.close();
    await input.open();
    assert.equal(input.source.name, name);
    await input.read('a');
  },
};
