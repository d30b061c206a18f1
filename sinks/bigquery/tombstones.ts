import type { BigQueryAddress } from '../../clients/bigquery-address.js';
import { tombstonesOf, tombstoneTable } from '../../clients/bigquery-tombstones.js';
import { column } from '../../model/columns.js';
import { userHashes } from '../../model/erased-users.js';
import { userLookups } from '../../model/erasure.js';
import type { Erasure } from '../../model/events.js';
import type { Row, Table } from '../../model/tables.js';

/** It is written as any other table is, and has no view. A row's key is the tombstone. */
export function tombstonesIn(address: BigQueryAddress): Table<Row> {
  return {
    name: tombstoneTable(address),
    view: '',
    time: 'ts',
    clustering: [],
    keyOf: ({ key }) => key,
    // With a person's hashes, a purge finds the rows that SQL cannot, such as their dead letters.
    columns: [column('ts', 'timestamp', true), column('userHashes', 'string[]')],
  };
}

export function tombstoneRows({ users = [], keys = [] }: Erasure): Row[] {
  const ts = Date.now();
  const rows = (tombstones: string[], hashes: string[]): Row[] =>
    tombstones.map((key) => ({ key, version: 0, ts, user_hashes: hashes }));
  return [
    ...rows(tombstonesOf({ column: 'key', values: keys.filter(Boolean) }), []),
    ...users
      .filter(Boolean)
      .flatMap((user) => rows(userLookups([user]).flatMap(tombstonesOf), userHashes([user]))),
  ];
}
