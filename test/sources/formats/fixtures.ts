import { decodeRecord } from '../../../sources/formats/record.js';

export const TIME = 1_700_000_000_000;
export const ENVELOPE = { source: 'queue', deliveryId: 'd1', time: TIME + 999 };

/** Decodes a payload, or a value as JSON. */
export function decode(payload, envelope = {}) {
  const isRaw = typeof payload === 'string' || ArrayBuffer.isView(payload);
  return decodeRecord(isRaw ? payload : JSON.stringify(payload), { ...ENVELOPE, ...envelope });
}

export function irc(id, text = 'hi', tags = '') {
  return `@${tags}id=${id};room-id=7;tmi-sent-ts=${TIME};user-id=9 :mira!mira@mira.tmi.twitch.tv PRIVMSG #Otter :${text}`;
}

export function own(id, text = 'hi') {
  return JSON.stringify({ id, ts: TIME, channel: 'otter', user: 'mira', text });
}

export const X_PAGE = {
  data: [
    {
      id: '17',
      author_id: '9',
      created_at: '2023-11-14T22:13:20.000Z',
      lang: 'und',
      text: 'tea &amp; toast',
    },
    {
      id: '18',
      author_id: '10',
      created_at: '2023-11-14T22:13:21.000Z',
      text: 'RT @Mira: a long…',
      referenced_tweets: [{ type: 'retweeted', id: '5' }],
    },
  ],
  includes: {
    users: [
      { id: '9', username: 'Mira', name: 'Mira M', public_metrics: { followers_count: 12 } },
      { id: '10', username: 'bo' },
    ],
    tweets: [{ id: '5', text: 'a long #Story', entities: { hashtags: [{ tag: 'Story' }] } }],
  },
};
