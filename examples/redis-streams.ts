// A source of your own: a Redis stream whose entries have a field `payload`, in any format that chatbeam reads.
//   npm install @redis/client
//   chatbeam run 'redis://localhost?stream=chat' --plugin examples/redis-streams.ts
import { setTimeout as sleep } from 'node:timers/promises';
import { createClient, RESP_TYPES } from '@redis/client';
import { ChatbeamError, decodeRecords, defineSource } from 'chatbeam';

/** XREAD's reply: for each stream its entries, each of which has an id and its fields' names and values in turn. */
type Reply = [stream: Buffer, entries: [id: Buffer, fields: Buffer[]][]][] | null;

defineSource({
  scheme: ['redis', 'rediss'],
  usage: 'redis://HOST?stream=NAME',
  unbounded: true,

  async open(url, context) {
    const { protocol, host, pathname, searchParams } = new URL(url);
    const stream = searchParams.get('stream');
    if (!stream) throw new ChatbeamError('Name the stream, as in redis://HOST?stream=NAME.');
    // The position is stored under this name, so it names the stream and leaves out the password.
    const name = `${protocol}//${host}${pathname}?stream=${stream}`;
    const client = createClient({ url, RESP: 2, socket: { reconnectStrategy: false } });
    client.on('error', () => {}); // The command that was cut short fails too.
    await client.connect();

    async function readAfter(id: string): Promise<Reply> {
      if (!client.isOpen) await client.connect();
      // Blocking for a short time only lets the loop below notice its signal.
      const command = ['XREAD', 'COUNT', `${context.batchSize}`, 'BLOCK', '250', 'STREAMS', `${stream}`, id];
      return client.sendCommand<Reply>(command, { typeMapping: { [RESP_TYPES.BLOB_STRING]: Buffer } });
    }

    return {
      name,
      bounded: false,
      async *read(signal) {
        let position = (await context.position?.(name)) ?? '0';
        while (!signal.aborted) {
          const reply = await readAfter(position).catch((error: Error) => {
            // An error on a connection that is still open is Redis's own answer, such as WRONGTYPE.
            if (client.isReady && !error.message.startsWith('LOADING')) throw error;
            context.warn(`${name} is not answering (${error.message}). Trying again.`);
            return sleep(1000, null);
          });
          if (!reply) continue;
          const records = reply[0][1].map(([id, fields]) => {
            const payload = fields.find((_, at) => at % 2 === 1 && `${fields[at - 1]}` === 'payload');
            position = `${id}`;
            return {
              // An entry without the field is passed on whole, and becomes a dead letter.
              payload: payload ?? JSON.stringify({ fields: fields.map(String) }),
              source: name,
              // A message with no id or time of its own gets these. An entry's id starts with its time.
              deliveryId: `${name}#${id}`,
              time: parseInt(position),
            };
          });
          // chatbeam commits the position in one transaction with the records.
          yield { ...decodeRecords(records, context), position };
        }
      },
      close: async () => void (client.isOpen && client.destroy()),
    };
  },
});
