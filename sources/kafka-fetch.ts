import { fetchV12, listOffsetsV7, protocolErrors } from '@platformatic/kafka';
import type { Broker } from '../clients/kafka-address.js';
import { withFaults } from '../clients/kafka-errors.js';
import { checkCode, type Cluster } from '../clients/kafka.js';
import { NO_OFFSET, type Claim } from './kafka-group.js';
import { recordsOf, type KafkaRecord } from './kafka-records.js';

/** Before decompression. A broker sends a larger batch all the same, if it comes first. */
const RESPONSE_BYTES = 1024 * 1024;
const WAIT_MILLISECONDS = 500;
const READ_COMMITTED = 1;
const EARLIEST = -2n;
const NOT_A_REPLICA = -1;

/** What one fetch brought of one partition. */
export interface Fetched {
  claim: Claim;
  records: KafkaRecord[];
  /** The offset after it, which is past any markers of transactions. */
  next: bigint;
}

export interface FetchListener {
  /** Called as the claim's `next` moves on, so that no record is passed over if another partition fails. */
  receive(fetched: Fetched): void;
  /** The claim's offset is not in the log. */
  outOfRange(claim: Claim): void;
}

/** Fetches once from the leader of some partitions. Those listed first are served first. */
export async function fetchOnce(
  cluster: Cluster,
  leader: Broker | undefined,
  claims: Claim[],
  listener: FetchListener,
): Promise<void> {
  await findEarliest(
    cluster,
    leader,
    claims.filter(({ next }) => next === NO_OFFSET),
  );
  const partitions = claims.map(({ partition, next }) => ({
    partition,
    fetchOffset: next,
    currentLeaderEpoch: -1,
    lastFetchedEpoch: -1,
    partitionMaxBytes: RESPONSE_BYTES,
  }));
  // In this version of the request, a topic goes by its name.
  const topics = [{ topicId: cluster.address.topic, partitions }];
  const { errorCode, responses } = await withFaults(
    cluster.call(leader, fetchV12.api, [
      WAIT_MILLISECONDS,
      1,
      RESPONSE_BYTES,
      READ_COMMITTED,
      0,
      -1,
      topics,
      [],
      '',
    ]),
  );
  checkCode(errorCode);
  let fault = 0;
  for (const answer of responses.flatMap((topic) => topic.partitions)) {
    const claim = claims.find(({ partition }) => partition === answer.partitionIndex)!;
    if (answer.errorCode === protocolErrors.OFFSET_OUT_OF_RANGE.code) {
      listener.outOfRange(claim);
    } else if (answer.errorCode !== 0) {
      fault = answer.errorCode;
    } else {
      const { records, next } = recordsOf(answer, claim.next);
      if (next === claim.next) continue;
      claim.next = next;
      listener.receive({ claim, records, next });
    }
  }
  checkCode(fault);
}

async function findEarliest(cluster: Cluster, leader: Broker | undefined, claims: Claim[]): Promise<void> {
  if (claims.length === 0) return;
  const partitions = claims.map(({ partition }) => ({
    partitionIndex: partition,
    currentLeaderEpoch: -1,
    timestamp: EARLIEST,
  }));
  const request = [{ name: cluster.address.topic, partitions }];
  const { topics } = await cluster.call(leader, listOffsetsV7.api, [NOT_A_REPLICA, READ_COMMITTED, request]);
  for (const { partitionIndex, offset } of topics[0].partitions) {
    claims.find(({ partition }) => partition === partitionIndex)!.next = offset;
  }
}
