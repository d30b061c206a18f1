import type { DuckDBConnection } from '@duckdb/node-api';
import type { Erasure } from '../../model/events.js';
import { digest } from '../../model/hash.js';
import type { Message } from '../../model/message.js';
import type { Layout } from '../../model/tables.js';
import { compact, count } from './counters.js';
import { rows } from './database.js';
import { DUCKDB, MESSAGE_KEY } from './dialect.js';
import { keyHash } from './key-filter.js';

/** The `erasures` table holds only hashes, so that it does not itself name who asked to be forgotten. */
export function erasureHash(kind: 'user' | 'message', value: string): string {
  return digest('erased', kind, value);
}

/** The users whose messages are kept out. */
export class ErasedUsers {
  private readonly verdicts = new Map<string, boolean>();

  private constructor(private readonly hashes: Set<string>) {}

  static async load(connection: DuckDBConnection): Promise<ErasedUsers> {
    const found = await rows(connection, `SELECT hash FROM erasures WHERE kind = 'user'`);
    return new ErasedUsers(new Set(found.map(([hash]) => hash as string)));
  }

  add(users: readonly string[]): void {
    for (const user of users) this.hashes.add(erasureHash('user', user));
    this.verdicts.clear();
  }

  wrote({ username, userId }: Message): boolean {
    return this.hashes.size > 0 && (this.has(username) || this.has(userId));
  }

  private has(user: string | null): boolean {
    if (user == null) return false;
    let verdict = this.verdicts.get(user);
    if (verdict === undefined) {
      if (this.verdicts.size >= 200_000) this.verdicts.clear();
      this.verdicts.set(user, (verdict = this.hashes.has(erasureHash('user', user))));
    }
    return verdict;
  }
}

const list = (parameter: string, type = 'VARCHAR'): string =>
  `unnest(from_json(${parameter}, '["${type}"]'))`;

/** Deletes messages, takes them out of the counters and records the erasure. Call it inside a transaction. */
export async function erase(connection: DuckDBConnection, layout: Layout, erasure: Erasure): Promise<number> {
  const { users = [], keys = [] } = erasure;
  const keyHashes = JSON.stringify(keys.map(keyHash));
  const picks = [
    ...(keys.length > 0
      ? [
          [
            `key_hash IN (SELECT ${list('$1', 'BIGINT')}) AND ${MESSAGE_KEY} IN (SELECT ${list('$2')})`,
            keyHashes,
            JSON.stringify(keys),
          ],
        ]
      : []),
    ...(users.length > 0
      ? [[`username IN (SELECT ${list('$1')}) OR user_id IN (SELECT ${list('$1')})`, JSON.stringify(users)]]
      : []),
  ];
  let erased = 0;
  for (const [filter, ...values] of picks) erased += await deleteMessages(connection, layout, filter, values);

  const record = `INSERT INTO erasures SELECT $1, hash, key_hash, epoch_ms(${Date.now()})
    FROM (SELECT ${list('$2')} AS hash, ${list('$3', 'BIGINT')} AS key_hash)`;
  for (const [kind, values, hashes] of [
    ['user', users, '[]'],
    ['message', keys, keyHashes],
  ] as const) {
    if (values.length === 0) continue;
    await connection.run(record, [
      kind,
      JSON.stringify(values.map((value) => erasureHash(kind, value))),
      hashes,
    ]);
  }
  return erased;
}

async function deleteMessages(
  connection: DuckDBConnection,
  { windowSeconds }: Layout,
  filter: string,
  values: string[],
): Promise<number> {
  await connection.run(`CREATE OR REPLACE TEMP TABLE doomed AS FROM message_rows WHERE ${filter}`, values);
  const [[found]] = await rows(connection, 'SELECT count(*) FROM doomed');
  const removal = [
    'DELETE FROM message_rows WHERE version IN (SELECT version FROM doomed)',
    ...count('doomed', windowSeconds, -1),
    ...compact(`window_start IN (SELECT ${DUCKDB.windowStart('ts', windowSeconds)} FROM doomed)`),
  ];
  await connection.run([...(found ? removal : []), 'DROP TABLE doomed'].join(';\n'));
  return Number(found);
}
