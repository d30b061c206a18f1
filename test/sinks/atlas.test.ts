import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { BSON } from 'mongodb';
import { ChatbeamError } from '../../model/errors.js';
import { createLayout, MESSAGES } from '../../model/tables.js';
import { createMongoSink } from '../../sinks/mongodb/index.js';
import { failureOf, messageRow } from '../support/sink-contract.js';

const [OP_REPLY, OP_QUERY, OP_MSG] = [1, 2004, 2013];

/** A server that speaks MongoDB's wire protocol, and answers each command with `answer(command)`. */
async function startServer(answer) {
  const server = createServer((socket) => {
    let pending = Buffer.alloc(0);
    socket.on('error', () => {});
    socket.on('data', (chunk) => {
      pending = Buffer.concat([pending, chunk]);
      while (pending.length >= 4 && pending.length >= pending.readInt32LE()) {
        const request = pending.subarray(0, pending.readInt32LE());
        pending = pending.subarray(request.length);
        // The handshake is an OP_QUERY, whose document follows a collection's name and two numbers.
        const isHandshake = request.readInt32LE(12) === OP_QUERY;
        const document = request.subarray(isHandshake ? request.indexOf(0, 20) + 9 : 21);
        const body = BSON.serialize(answer(BSON.deserialize(document.subarray(0, document.readInt32LE()))));
        const head = Buffer.alloc(isHandshake ? 36 : 21);
        head.writeInt32LE(head.length + body.length);
        head.writeInt32LE(request.readInt32LE(4), 8);
        head.writeInt32LE(isHandshake ? OP_REPLY : OP_MSG, 12);
        if (isHandshake) head.writeInt32LE(1, 32);
        socket.write(Buffer.concat([head, body]));
      }
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server;
}

/** The error of an output whose server fails the command `failing` as Atlas does. */
async function failureWhen(failing, errmsg) {
  const server = await startServer((command) => {
    if (failing in command) return { ok: 0, code: 8000, codeName: 'AtlasError', errmsg };
    const cursor = { id: BSON.Long.ZERO, ns: 'chat.messages', firstBatch: [] };
    return { ok: 1, ismaster: true, minWireVersion: 0, maxWireVersion: 21, cursor };
  });
  const login = failing === 'saslStart' ? 'ann:hush@' : '';
  const url = `mongodb://${login}127.0.0.1:${(server.address() as AddressInfo).port}/chat?appName=@ann@`;
  const sink = createMongoSink(url, { warn() {} });
  try {
    return await failureOf(async () => {
      await sink.open(createLayout());
      await sink.write(MESSAGES, [messageRow('a')]);
    });
  } finally {
    await sink.close();
    server.close();
  }
}

test.each(['createIndexes', 'insert'])(
  'a full cluster that fails %s is retried, and no login is blamed',
  async (command) => {
    const error = await failureWhen(command, 'you are over your space quota, using 513 MB of 512 MB');
    expect(error.message).toMatch(/over your space quota, using 513 MB of 512 MB\.$/);
    expect(error).not.toBeInstanceOf(ChatbeamError);
  },
);

test.each([
  ['saslStart', 'bad auth : authentication failed', /password and authSource/],
  ['insert', 'user is not allowed to do action [insert] on [chat.messages]', /role readWrite/],
  ['createIndexes', 'cannot create a new collection -- already using 500 collections of 500', /tier/],
])('%s failing with "%s" stops the output', async (command, errmsg, remedy) => {
  const error = await failureWhen(command, errmsg);
  expect(error.message).toMatch(remedy);
  expect(error).toBeInstanceOf(ChatbeamError);
  expect(error.message).not.toContain('hush');
});
