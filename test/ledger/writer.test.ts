import { openDatabase } from '../../ledger/database.js';
import { Writer } from '../../ledger/writer.js';
import { createLayout } from '../../model/tables.js';

test('a transaction that was left aborted, as when memory ran out, stops no later write or read', async () => {
  const database = await openDatabase(':memory:', 'write');
  const connection = await database.connect();
  const writer = new Writer(database, createLayout(), connection);
  const abort = async () => {
    await connection.run('BEGIN');
    await expect(connection.run(`SELECT error('failed')`)).rejects.toThrow('failed');
    await expect(connection.run('SELECT 1')).rejects.toThrow('transaction is aborted');
  };
  await connection.run('CREATE TABLE numbers (n INTEGER)');

  await abort();
  await writer.write(async (script) => {
    await script.connection.run('SELECT 1');
    script.add('INSERT INTO numbers VALUES (7)');
  }).done;
  await abort();
  expect(await writer.read('FROM numbers')).toEqual([[7]]);
  await writer.close();
});
