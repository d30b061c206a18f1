// Written by tools/services/jars/lock.mjs.
import type { Jar } from '../java/jars.js';

/** What Flink's job server needs besides, to read Pub/Sub, in class path order. */
// prettier-ignore
export const JARS: readonly Jar[] = [
  ['org/apache/beam/beam-sdks-java-io-google-cloud-platform/2.76.0/beam-sdks-java-io-google-cloud-platform-2.76.0.jar', 'eedc2a1049a841a1d6d29c45a04757f1c9f264d49b09b7bbc7547741558d79da'],
  ['com/google/apis/google-api-services-pubsub/v1-rev20220904-2.0.0/google-api-services-pubsub-v1-rev20220904-2.0.0.jar', '73eaa9bd4d851c23a64ed29ef6ad491ad8990e147116a6791fc4728ba2bf7fb2'],
  ['com/google/api/grpc/proto-google-cloud-pubsub-v1/1.152.0/proto-google-cloud-pubsub-v1-1.152.0.jar', '57c1319e2dd44c56cbf6542655fc9c5130cf53e712259347360b468d92ad1e47'],
  ['com/google/apis/google-api-services-bigquery/v2-rev20260612-2.0.0/google-api-services-bigquery-v2-rev20260612-2.0.0.jar', '989f98649ffda15ad65b0ca19ce3a93a993066ffcb04f100a104d0a5cf84259b'],
  ['com/google/cloud/google-cloud-spanner/6.119.0/google-cloud-spanner-6.119.0.jar', '231e7879c6ecd7fbc465fcb27bdae97aef443ba99f3e0783736d88be4579c5fe'],
  ['com/fasterxml/jackson/datatype/jackson-datatype-jsr310/2.18.8/jackson-datatype-jsr310-2.18.8.jar', '299010ea6dd1496abc4e51659904cdf51bb15f1f8ee6d2169b9348f74d24e2de'],
  ['com/fasterxml/jackson/datatype/jackson-datatype-joda/2.18.8/jackson-datatype-joda-2.18.8.jar', '2e5ed815037b13c694db7eb4420bea128e5cd27a2bcb33081ad6736ee5cd2e03'],
];
