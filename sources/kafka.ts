import { parseKafkaUrl, type Broker, type KafkaAddress } from '../clients/kafka-address.js';
import { faultsOf } from '../clients/kafka-errors.js';
import { Cluster, keyOf } from '../clients/kafka.js';
import { Backoff } from '../model/backoff.js';
import { ChatbeamError } from '../model/errors.js';
import type { Decoded } from '../model/outcome.js';
import { Wakeup } from '../model/wakeup.js';
import { completeCodecs } from './kafka-codecs.js';
import { fetchOnce, type Fetched } from './kafka-fetch.js';
import { Membership, type Claim } from './kafka-group.js';
import { decodeKafkaRecord } from './kafka-records.js';
import type { Chunk, Source, SourceContext } from './source.js';

/** No more is fetched while this many bytes, or this many batches of records, are unacknowledged. */
const MAX_BYTES = 128 * 1024 * 1024;
const MAX_BATCHES = 3;
/** In milliseconds. */
const LONGEST_PAUSE = 5000;
const CLOSE_TIMEOUT = 5000;
const COORDINATOR_TIMEOUT = 30_000;
const SLOW_JOIN = 10_000;
/** The group's name among the brokers that can be down. */
const GROUP = 'group';

/** Opens `kafka://HOST/TOPIC`. It returns as a member of the group, so waiting for that is not idleness. */
export async function openKafka(url: string, context: SourceContext): Promise<Source> {
  const address = parseKafkaUrl(url);
  completeCodecs();
  const cluster = new Cluster(address);
  const membership = new Membership(cluster);
  const notice = setTimeout(() => {
    if (!membership.hasCoordinator) return;
    context.warn(`Waiting for the group "${address.group}", which may still count a reader that was killed.`);
  }, SLOW_JOIN);
  try {
    await joinFirst(membership);
    return new KafkaSource(address, cluster, membership, context);
  } catch (error) {
    cluster.close();
    const failure = cluster.explain(error);
    throw failure instanceof ChatbeamError ? failure : new ChatbeamError(failure.message, { cause: error });
  } finally {
    clearTimeout(notice);
  }
}

/** A cluster that is new, or has just started, takes a moment to have a coordinator. */
async function joinFirst(membership: Membership): Promise<void> {
  const deadline = performance.now() + COORDINATOR_TIMEOUT;
  const backoff = new Backoff(50, 1000);
  while (!membership.isJoined) {
    await membership.step().catch((error: unknown) => {
      const isStarting = faultsOf(error).some((fault) => fault.includes('COORDINATOR'));
      if (!isStarting || performance.now() > deadline) throw error;
      return backoff.wait();
    });
  }
}

class KafkaSource implements Source {
  readonly name: string;
  readonly bounded = false;
  /** Fetches wait at the broker, and must not hold heartbeats up. */
  private readonly fetching: Cluster;
  private readonly arrived: Fetched[] = [];
  private readonly unacknowledged = { records: 0, bytes: 0 };
  /** The pauses for each leader that is failing, and for the group if it is. */
  private readonly down = new Map<string, Backoff>();
  private turn = 0;
  private failure?: ChatbeamError;
  private readonly change = new Wakeup();
  private readonly closed = new AbortController();
  private readonly staying: Promise<void>;

  constructor(
    private readonly address: KafkaAddress,
    private readonly cluster: Cluster,
    private readonly membership: Membership,
    private readonly context: SourceContext,
  ) {
    this.name = address.name;
    this.fetching = new Cluster(address);
    this.staying = this.stayInGroup();
  }

  async *read(signal: AbortSignal): AsyncIterable<Chunk> {
    const wake = (): void => this.change.notify();
    signal.addEventListener('abort', wake);
    try {
      while (!signal.aborted && !this.closed.signal.aborted) {
        if (this.failure) throw this.failure;
        this.fetchMore();
        const fetched = this.arrived.shift();
        if (!fetched) await this.change.wait();
        else if (fetched.claim.isLost) this.release(fetched.records.length, sizeOf(fetched));
        else yield this.toChunk(fetched);
      }
    } finally {
      signal.removeEventListener('abort', wake);
    }
  }

  async close(): Promise<void> {
    this.closed.abort();
    this.change.notify();
    this.membership.wake();
    this.fetching.close();
    const timer = setTimeout(() => this.cluster.close(), CLOSE_TIMEOUT);
    await this.staying;
    clearTimeout(timer);
    this.cluster.close();
  }

  /** It runs apart from reading, so the membership lasts however long the outputs take. */
  private async stayInGroup(): Promise<void> {
    const { membership } = this;
    while (!this.closed.signal.aborted && !this.failure) {
      try {
        await membership.step();
        if (membership.isJoined) this.recover(GROUP);
        this.change.notify();
        if (!this.closed.signal.aborted) await membership.rest();
      } catch (error) {
        await this.sufferOutage(GROUP, error);
      }
    }
    await membership.leave().catch(() => undefined);
    if (membership.hasUncommitted) {
      this.context.warn(
        `${this.name} did not take the last offsets. Their records will come again, and count once.`,
      );
    }
  }

  /** Starts a fetch at each leader that has none, if there is room. */
  private fetchMore(): void {
    const { membership, unacknowledged } = this;
    if (!membership.isJoined) return;
    const byLeader = new Map<string, Claim[]>();
    for (const claim of membership.claims.values()) {
      const key = keyOf(membership.layout.leaders[claim.partition]);
      if (!byLeader.get(key)?.push(claim)) byLeader.set(key, [claim]);
    }
    for (const key of this.down.keys()) if (key !== GROUP && !byLeader.has(key)) this.recover(key);
    if (unacknowledged.records >= MAX_BATCHES * this.context.batchSize || unacknowledged.bytes >= MAX_BYTES)
      return;
    for (const claims of byLeader.values()) {
      if (claims.some((claim) => claim.isFetching)) continue;
      claims.sort((a, b) => a.servedAt - b.servedAt);
      void this.fetch(membership.layout.leaders[claims[0].partition], claims);
    }
  }

  private async fetch(leader: Broker | undefined, claims: Claim[]): Promise<void> {
    const key = keyOf(leader);
    for (const claim of claims) claim.isFetching = true;
    try {
      await fetchOnce(this.fetching, leader, claims, {
        receive: (fetched) => this.receive(fetched),
        outOfRange: (claim) => this.restart(claim),
      });
      this.recover(key);
    } catch (error) {
      this.membership.doubtLayout();
      await this.sufferOutage(key, error);
    } finally {
      for (const claim of claims) claim.isFetching = false;
      this.change.notify();
    }
  }

  private receive(fetched: Fetched): void {
    fetched.claim.servedAt = ++this.turn;
    this.unacknowledged.records += fetched.records.length;
    this.unacknowledged.bytes += sizeOf(fetched);
    this.arrived.push(fetched);
  }

  private restart(claim: Claim): void {
    this.context.warn(
      `Partition ${claim.partition} of ${this.name} no longer has offset ${claim.next}, so records may have ` +
        'been deleted unread. Going on from its earliest.',
    );
    this.context.count?.('offset resets');
    this.membership.rewind(claim);
  }

  private toChunk(fetched: Fetched): Chunk {
    const { claim, records, next } = fetched;
    // Offsets start again in a topic that is created anew, and its id keeps their messages apart.
    const partition = `${this.address.topic}:${claim.topicId.slice(0, 8)}:${claim.partition}`;
    const items: Decoded[] = [];
    const payloads: Chunk['payloads'] = this.context.keepPayloads ? [] : undefined;
    for (const record of records) {
      decodeKafkaRecord(record, partition, this.name).forEach((item, place) => {
        items.push(item);
        payloads?.push(place === 0 ? record.value : null);
      });
    }
    const bytes = sizeOf(fetched);
    return { items, payloads, bytes, acknowledge: this.acknowledger(claim, next, records.length, bytes) };
  }

  /** Made apart from the chunk, so that waiting to be called keeps no payload alive. */
  private acknowledger(claim: Claim, next: bigint, records: number, bytes: number): () => Promise<void> {
    return async () => {
      this.membership.acknowledge(claim, next);
      this.release(records, bytes);
    };
  }

  private release(records: number, bytes: number): void {
    this.unacknowledged.records -= records;
    this.unacknowledged.bytes -= bytes;
    this.change.notify();
  }

  /** Reports an outage once, however many connections it breaks, and pauses. */
  private async sufferOutage(part: string, error: unknown): Promise<void> {
    if (this.closed.signal.aborted) return;
    const failure = this.cluster.explain(error);
    if (failure instanceof ChatbeamError) {
      this.failure ??= failure;
      return this.change.notify();
    }
    if (this.down.size === 0) this.context.warn(`${failure.message} Trying again.`);
    if (!this.down.has(part)) this.down.set(part, new Backoff(250, LONGEST_PAUSE));
    await this.down.get(part)!.wait(this.closed.signal);
  }

  private recover(part: string): void {
    if (this.down.delete(part) && this.down.size === 0) this.context.count?.('reconnects');
  }
}

function sizeOf({ records }: Fetched): number {
  return records.reduce((sum, { value }) => sum + (value?.length ?? 0), 0);
}
