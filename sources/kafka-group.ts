import {
  findCoordinatorV4,
  heartbeatV4,
  joinGroupV7,
  leaveGroupV4,
  offsetCommitV8,
  offsetFetchV8,
  syncGroupV5,
} from '@platformatic/kafka';
import type { Broker } from '../clients/kafka-address.js';
import { faultsOf } from '../clients/kafka-errors.js';
import { checkCode, type Cluster, type TopicLayout } from '../clients/kafka.js';
import { Wakeup } from '../model/wakeup.js';
import { assign, decodeAssignment, encodeSubscription, PROTOCOL } from './kafka-assignment.js';

/** The offset that Kafka reports for a partition that has none committed. */
export const NO_OFFSET = -1n;

const GROUP_KEY = 0;
const LONGEST_HEARTBEAT_PAUSE = 3000;
const MUST_REJOIN = [
  'REBALANCE_IN_PROGRESS',
  'ILLEGAL_GENERATION',
  'UNKNOWN_MEMBER_ID',
  'MEMBER_ID_REQUIRED',
];

/** A partition that this member reads. Each offset is that of the first record still to come. */
export interface Claim {
  readonly topicId: string;
  readonly partition: number;
  /** To be fetched. `NO_OFFSET` is the earliest. */
  next: bigint;
  acknowledged: bigint;
  committed: bigint;
  /** Set once the partition has gone to another member. */
  isLost: boolean;
  isFetching: boolean;
  /** Rises with each fetch that brings records, so that the partitions take turns. */
  servedAt: number;
}

function createClaim(topicId: string, partition: number, offset: bigint): Claim {
  const offsets = { next: offset, acknowledged: offset, committed: offset };
  return { topicId, partition, ...offsets, isLost: false, isFetching: false, servedAt: 0 };
}

/**
 * Membership of a consumer group. Joining, committing and heartbeats are steps of one loop, so a commit
 * always names the generation in which its partition was ours, and the broker refuses it after that.
 */
export class Membership {
  readonly claims = new Map<number, Claim>();
  layout: TopicLayout = { id: '', leaders: [] };
  /** Whether the claims are those of the group's present generation, as far as is known. */
  isJoined = false;
  private coordinator?: Broker;
  private memberId = '';
  private generation = -1;
  private layoutDue = 0;
  private heartbeatDue = 0;
  private readonly work = new Wakeup();

  constructor(private readonly cluster: Cluster) {}

  /** Notes that a claim's records before `offset` are stored. The next step commits that. */
  acknowledge(claim: Claim, offset: bigint): void {
    if (offset > claim.acknowledged) claim.acknowledged = offset;
    this.work.notify();
  }

  /** Starts a partition again from its earliest offset. */
  rewind(claim: Claim): void {
    if (!claim.isLost)
      this.claims.set(claim.partition, createClaim(claim.topicId, claim.partition, NO_OFFSET));
  }

  /** Has the leaders looked up again, at once. */
  doubtLayout(): void {
    this.layoutDue = this.heartbeatDue = 0;
    this.work.notify();
  }

  get hasCoordinator(): boolean {
    return this.coordinator !== undefined;
  }

  get hasUncommitted(): boolean {
    return this.uncommitted().length > 0;
  }

  /** Does what is due. After an error, the next step finds the coordinator and joins again. */
  async step(): Promise<void> {
    try {
      if (!this.isJoined) await this.join();
      await this.commit();
      if (performance.now() >= this.heartbeatDue) await this.heartbeat();
    } catch (error) {
      this.isJoined = false;
      const [fault] = faultsOf(error);
      if (fault === 'UNKNOWN_MEMBER_ID') this.memberId = '';
      if (fault === 'MEMBER_ID_REQUIRED') {
        this.memberId = (error as { response: { memberId: string } }).response.memberId;
      }
      if (MUST_REJOIN.includes(fault)) return;
      this.coordinator = undefined;
      throw error;
    }
  }

  /** Waits until a step is due, or for `wake`. */
  async rest(): Promise<void> {
    if (this.isJoined && !this.hasUncommitted) await this.work.wait(this.heartbeatDue - performance.now());
  }

  wake(): void {
    this.work.notify();
  }

  /** Commits, and hands the partitions on now and not after the session's timeout. */
  async leave(): Promise<void> {
    const { coordinator, memberId } = this;
    if (!coordinator || !memberId) return;
    if (this.isJoined) await this.commit().catch(() => undefined);
    await this.cluster.call(coordinator, leaveGroupV4.api, [this.cluster.address.group, [{ memberId }]]);
  }

  private async join(): Promise<void> {
    const { cluster } = this;
    const { group, topic, sessionTimeout } = cluster.address;
    const layout = await cluster.layout();
    const coordinator = (this.coordinator ??= await this.findCoordinator());
    const protocols = [{ name: PROTOCOL, metadata: encodeSubscription(topic, layout.leaders.length) }];
    // Both answers wait for the other members, and so for a dead one's session to end.
    const patience = sessionTimeout + 60_000;
    const { generationId, memberId, members } = await cluster.call(
      coordinator,
      joinGroupV7.api,
      [group, sessionTimeout, sessionTimeout, this.memberId, null, 'consumer', protocols],
      patience,
    );
    [this.generation, this.memberId] = [generationId, memberId!];
    const { assignment } = await cluster.call(
      coordinator,
      syncGroupV5.api,
      [group, generationId, this.memberId, null, 'consumer', PROTOCOL, assign(members)],
      patience,
    );
    this.takeClaims(layout.id, await this.committedOffsets(decodeAssignment(assignment)));
    this.layout = layout;
    this.isJoined = true;
  }

  private async findCoordinator(): Promise<Broker> {
    const { group } = this.cluster.address;
    const { coordinators } = await this.cluster.callAny(findCoordinatorV4.api, [GROUP_KEY, [group]]);
    checkCode(coordinators[0].errorCode);
    return coordinators[0];
  }

  private async committedOffsets(partitionIndexes: number[]): Promise<Map<number, bigint>> {
    if (partitionIndexes.length === 0) return new Map();
    const { group: groupId, topic: name } = this.cluster.address;
    const request = { groupId, memberEpoch: -1, topics: [{ name, partitionIndexes }] };
    const { groups } = await this.cluster.call(this.coordinator, offsetFetchV8.api, [[request], false]);
    const { partitions } = groups[0].topics[0];
    return new Map(
      partitions.map(({ partitionIndex, committedOffset }) => [partitionIndex, committedOffset]),
    );
  }

  /** A partition that stays ours goes on where it was, unless someone has moved its offset meanwhile. */
  private takeClaims(topicId: string, offsets: Map<number, bigint>): void {
    for (const [partition, claim] of this.claims) {
      const offset = offsets.get(partition);
      if (
        offset !== undefined &&
        claim.topicId === topicId &&
        offset >= claim.committed &&
        offset <= claim.next
      ) {
        claim.committed = offset;
      } else {
        claim.isLost = true;
        this.claims.delete(partition);
      }
    }
    for (const [partition, next] of offsets) {
      if (!this.claims.has(partition)) this.claims.set(partition, createClaim(topicId, partition, next));
    }
  }

  private uncommitted(): Claim[] {
    return [...this.claims.values()].filter(({ acknowledged, committed }) => acknowledged > committed);
  }

  private async commit(): Promise<void> {
    const claims = this.uncommitted();
    if (claims.length === 0) return;
    const partitions = claims.map(({ partition, acknowledged }) => ({
      partitionIndex: partition,
      committedOffset: acknowledged,
      committedLeaderEpoch: -1,
      committedMetadata: null,
    }));
    const { group, topic: name } = this.cluster.address;
    const { coordinator, generation, memberId } = this;
    await this.cluster.call(coordinator, offsetCommitV8.api, [
      group,
      generation,
      memberId,
      null,
      [{ name, partitions }],
    ]);
    claims.forEach((claim, index) => (claim.committed = partitions[index].committedOffset));
  }

  private async heartbeat(): Promise<void> {
    const { group, sessionTimeout } = this.cluster.address;
    this.heartbeatDue = performance.now() + Math.min(sessionTimeout / 10, LONGEST_HEARTBEAT_PAUSE);
    await this.cluster.call(this.coordinator, heartbeatV4.api, [group, this.generation, this.memberId, null]);
    if (performance.now() >= this.layoutDue) await this.followLayout();
  }

  /** New leaders are simply used. New partitions have to be shared out. */
  private async followLayout(): Promise<void> {
    this.layoutDue = performance.now() + this.cluster.address.sessionTimeout;
    const layout = await this.cluster.layout();
    if (layout.id === this.layout.id && layout.leaders.length === this.layout.leaders.length)
      this.layout = layout;
    else this.isJoined = false;
  }
}
