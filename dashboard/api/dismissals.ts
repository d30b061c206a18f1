import { Connection, explain, parseAddress } from '../../clients/postgres-connection.js';
import { ChatbeamError } from '../../model/errors.js';

/** Only the dashboard uses this table, so a PostgreSQL store gets it with its first dismissal. */
export async function createDismissals(url: string): Promise<void> {
  const connection = new Connection(parseAddress(url));
  try {
    await connection.connect();
    await connection.transaction('READ WRITE', async () => {
      await connection.lock('alone');
      const table = connection.relation('dismissed_alerts');
      // IF NOT EXISTS needs the right to create, even what is there.
      const { rows } = await connection.query('SELECT 1 WHERE to_regclass($1) IS NULL', [table]);
      if (rows.length > 0) await connection.query(`CREATE TABLE ${table} (key text PRIMARY KEY)`);
    });
  } catch (cause) {
    throw new ChatbeamError(explain(cause, `create dismissed_alerts in ${connection.address.name}`).message, {
      cause,
    });
  } finally {
    connection.end();
  }
}
