import { TIME } from '../formats/fixtures.js';
import { expectToSurviveQueue, read, save } from './harness.js';

test.each([
  ['Otto the Brave: a: b', { username: 'otto the brave', text: 'a: b' }],
  ['* mira waves', { username: 'mira', text: 'waves' }],
  ['* mira has joined #otter', { reason: 'not a message' }],
  ['<+ミラ (mira)> hi', { username: 'mira', displayName: 'ミラ' }],
])('the line %j gives %j', async (body, expected) => {
  const { items } = await read(save(`[2023-11-14 22:13:19] bo: hi\n[2023-11-14 22:13:20] ${body}\n`));
  expect(items[1]).toMatchObject(expected);
});

test("chat-downloader's printed badges and amounts are no part of a name", async () => {
  const { items } = await read(
    save('2023-11-14 22:13:20 |  (Member (1 year), Owner)\xa0*$5.00* Mira K: a | b: c\n'),
  );
  expect(items).toMatchObject([{ ts: TIME, username: 'mira k', text: 'a | b: c' }]);
});

test.each([
  '0:25 | （Subscriber） mira: a, b|c\n0:29 | bo: "hi"\n',
  '0:25 ; (Subscriber) mira: a, b;c\n0:29 ;" bo: ""hi""";\n;;\n',
  '0:25 ," (Subscriber) mira: a, b",c\n0:29 ," bo: ""hi""",\n',
  '"0:25 "|" (Subscriber) mira: a, b"|"c"\n"0:29 "|" bo: ""hi"""\n',
  '"0:25 | (Subscriber) mira: a, b|c"\n"0:29 | bo: ""hi"""\n',
  '0:25 | (Subscriber) mira: a, b|c|\n0:29 | bo: "hi"|\n',
])("chat-downloader's printed lines are read when saved again as %j", async (content) => {
  expect((await read(save(content))).items.filter(({ text }) => text)).toMatchObject([
    { videoOffset: 25, username: 'mira', text: 'a, b|c' },
    { videoOffset: 29, username: 'bo', text: '"hi"' },
  ]);
});

test.each(['{"text":"hi"}\n{"text', '[{"text":"hi"},\n{"text'])(
  'comments above %j are left out',
  async (json) => {
    const path = save(`// exported {by, "me\n\n# café\n#\n${json}`);
    expect((await read(path)).items).toMatchObject([{ text: 'hi' }, { letter: { source: `${path}:6` } }]);
  },
);

test('a time with a zone after it is not taken for a line of IRC', async () => {
  const { items } = await read(save('0,412,Tue Nov 14 22:13:20 UTC 2023,NO_QUERY,mira,hi\n'));
  expect(items).toMatchObject([{ id: '412', ts: TIME, username: 'mira', text: 'hi' }]);
});

describe('--line-format', () => {
  test.each([
    '2023-11-14 22:13:20,000\tmira k\tit: is, tea',
    '2023-11-14T22:13:20Z - INFO - #otter mira k: it: is, tea',
    'mira k (14/11/2023 10:13:20 PM): it: is, tea',
    '1700000000 <mira k> it: is, tea',
  ])('is suggested for %j, and reads it', async (line) => {
    const path = save(`${line}\n${line.replace('mira k', 'bo')}\n`);
    const [, lineFormat] = /--line-format '(.*)'/.exec((await read(path)).failures[0]);
    const result = await read(path, { lineFormat });
    expect(result.items).toMatchObject([
      { ts: TIME, username: 'mira k', text: 'it: is, tea' },
      { username: 'bo' },
    ]);
    expectToSurviveQueue(result);
  });

  test('cannot run away, and tells of the lines that it misses', async () => {
    const { texts, warnings } = await read(save(`aa\n${'a'.repeat(200)}!\n`), {
      lineFormat: '^(?<text>(a+)+)$',
    });
    expect(texts).toEqual(['aa', 'not a message']);
    expect(warnings).toContainEqual(expect.stringContaining('lines were skipped'));
  });

  test.each(['(?<text>', '(?<user>.*)'])('refuses %s at once', async (lineFormat) => {
    await expect(read(save('a'), { lineFormat })).rejects.toThrow('--line-format cannot be');
  });
});

test("Telegram's chats each number their own messages, alone or in a whole export", async () => {
  const said = {
    id: 2,
    type: 'message',
    date: '2023-11-14T23:13:20',
    date_unixtime: '1700000000',
    from: 'Mira K',
  };
  const messages = [
    { id: 1, type: 'service' },
    { ...said, reply_to_message_id: 1, text: ['see ', { type: 'bold', text: 'this' }] },
  ];
  const list = [
    { name: 'Otters', type: 'private_group', id: 7, messages },
    { type: 'saved_messages', id: 8, messages },
  ];
  const whole = await read(save(JSON.stringify({ about: '', chats: { list } }, null, 1)));
  expect(whole.items).toMatchObject([
    { reason: 'not a message' },
    {
      platform: 'telegram',
      id: '7:2',
      replyTo: '7:1',
      ts: TIME,
      channel: 'otters',
      username: 'mira k',
      text: 'see this',
    },
    { reason: 'not a message' },
    { id: '8:2', channel: null },
  ]);
  expectToSurviveQueue(whole);
  expect((await read(save(JSON.stringify(list[0])))).items).toEqual(whole.items.slice(0, 2));
  const sorted = { id: 7, messages, more: 'x'.repeat(300_000), name: 'Otters', type: 'private_group' };
  expect((await read(save(JSON.stringify(sorted)))).items).toEqual(whole.items.slice(0, 2));
});

test("Discord's export gives its channel to its messages, and skips the server's events", async () => {
  const reply = {
    id: '5',
    type: 'Reply',
    content: 'hi',
    author: { name: 'mira' },
    reference: { messageId: '4' },
  };
  const messages = [{ ...reply, type: 'GuildMemberJoin' }, reply, { ...reply, type: 'Reply.' }];
  const { items } = await read(
    save(JSON.stringify({ guild: {}, messages, channel: { id: '2', name: 'general' } })),
  );
  expect(items).toMatchObject([
    { reason: 'not a message' },
    { platform: 'discord', channel: 'general', replyTo: '4' },
    { letter: { reason: 'invalid field', detail: expect.stringContaining('type is "Reply."') } },
  ]);
});
