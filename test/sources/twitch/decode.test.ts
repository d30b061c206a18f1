import { MODERATION_EVENTS } from '../../../model/tables.js';
import { decodeRecord } from '../../../sources/formats/record.js';

const decode = (line) => decodeRecord(line, { source: 'test', deliveryId: '1', time: 5 })[0];
const SENT = 'tmi-sent-ts=1700000000000';
const NOBODY = { userId: null, username: null, messageId: null, durationSeconds: null };

test.each([
  [
    `@ban-duration=600;target-user-id=9;${SENT} :tmi.twitch.tv CLEARCHAT #Otter :Bo`,
    { action: 'timeout', userId: '9', username: 'bo', durationSeconds: 600 },
  ],
  [
    `@target-user-id=9;${SENT} :tmi.twitch.tv CLEARCHAT #otter bo`,
    { action: 'ban', userId: '9', username: 'bo' },
  ],
  [`@room-id=7;${SENT} :tmi.twitch.tv CLEARCHAT #otter`, { action: 'clear' }],
  [
    `@login=bo;room-id=;target-msg-id=m1;${SENT} :tmi.twitch.tv CLEARMSG #otter :oops`,
    { action: 'delete', username: 'bo', messageId: 'm1' },
  ],
])('%s is a moderation event', (line, fields) => {
  const element = { ts: 1700000000000, platform: 'twitch', channel: 'otter', ...NOBODY, ...fields };
  expect(decode(line)).toEqual({ reason: 'moderation', effect: { table: MODERATION_EVENTS.name, element } });
});

test('a moderation line needs a channel and a sound time', () => {
  expect(decode(`@${SENT} :tmi.twitch.tv CLEARCHAT`).letter.reason).toBe('malformed IRC');
  expect(decode('@tmi-sent-ts=soon :tmi.twitch.tv CLEARCHAT #otter').letter.reason).toBe('invalid time');
});

test('a Shared Chat notice has the type of its original', () => {
  const tags = `id=1;msg-id=sharedchatnotice;source-msg-id=raid;room-id=7;source-room-id=8;${SENT}`;
  expect(decode(`@${tags} :tmi.twitch.tv USERNOTICE #otter`)).toMatchObject({
    noticeType: 'raid',
    sharedFrom: '8',
  });
});

test('a highlighted message is no notice, and unsound bits are none', () => {
  const line = `@id=1;msg-id=highlighted-message;bits=-1;${SENT} :bo!bo@b PRIVMSG #otter :hi`;
  expect(decode(line)).toMatchObject({ kind: 'message', noticeType: null, bits: null });
});
