import { decodeRecord } from '../../../sources/formats/record.js';
import { frameOf, MIRA } from '../../support/fake-jetstream.js';

const TIME = 1_790_000_000_123_456;
const URI = `at://${MIRA}/app.bsky.feed.post/3k`;

describe.each([1, 2])('version %i', (version) => {
  const decode = (fields) => {
    const frame = frameOf({ did: MIRA, time_us: TIME, kind: 'commit', ...fields }, version);
    return decodeRecord(frame, { source: 'test', deliveryId: '1', time: 5 })[0];
  };
  const commit = (fields) =>
    decode({ commit: { operation: 'create', collection: 'app.bsky.feed.post', rkey: '3k', ...fields } });
  const facet = (byteStart, byteEnd, kind, fields) => ({
    index: { byteStart, byteEnd },
    features: [{ $type: `app.bsky.richtext.facet#${kind}`, ...fields }],
  });

  test("reads a post at the server's time, with facets by UTF-8 bytes", () => {
    const record = {
      text: '🦦é @Heron.example #Dusk a.example/x…',
      createdAt: '2099-01-01T00:00:00Z',
      langs: ['pt-BR', 'en-GB'],
      tags: ['dusk', 'River'],
      reply: { root: { uri: 'at://root' }, parent: { uri: 'at://parent' } },
      facets: [
        facet(7, 21, 'mention', { did: 'did:plc:heron' }),
        facet(22, 27, 'tag', { tag: 'Dusk' }),
        facet(28, 42, 'link', { uri: 'https://a.example/xyz' }),
      ],
    };
    expect(commit({ record })).toMatchObject({
      platform: 'bluesky',
      id: URI,
      ts: 1_790_000_000_123,
      userId: MIRA,
      text: record.text,
      lang: 'en-gb',
      replyTo: 'at://parent',
      mentions: ['heron.example'],
      hashtags: ['dusk', 'river'],
      urls: ['https://a.example/xyz'],
    });
  });

  test.each([
    [4, 18],
    [7, 17],
    [7, 99],
    [-14, 21],
    ['7', null],
  ])('gives the DID for a mention at the wrong bytes %j to %j', (start, end) => {
    const facets = [facet(start, end, 'mention', { did: 'did:plc:heron' })];
    expect(commit({ record: { text: '🦦é @heron.example', facets } }).mentions).toEqual(['did:plc:heron']);
  });

  test('keeps a post with no text', () => {
    expect(commit({ record: { text: '', facets: null } })).toMatchObject({
      text: '',
      lang: null,
      hashtags: [],
    });
  });

  test('erases a deleted post', () => {
    expect(commit({ operation: 'delete' })).toEqual({
      reason: 'deletion',
      effect: { erase: { keys: [`bluesky:${URI}`] } },
    });
  });

  test.each(['deleted', 'takendown'])('erases an account that is %s', (status) => {
    expect(decode({ kind: 'account', account: { active: false, status } }).effect).toEqual({
      erase: { users: [MIRA] },
    });
  });

  test('skips other events', () => {
    const others = [
      decode({ kind: 'account', account: { active: false, status: 'deactivated' } }),
      decode({ kind: 'account', account: { active: true } }),
      decode({ kind: 'identity', identity: { handle: 'mira.example' } }),
      commit({ collection: 'app.bsky.feed.like', operation: 'delete' }),
    ];
    expect(others).toEqual(others.map(() => ({ reason: 'not a message' })));
  });

  test.each([
    [{}, /record is missing/],
    [{ record: { text: {} } }, /record.text is an object/],
    [{ operation: 'delete', rkey: '' }, /rkey is ""/],
  ])('rejects %j', (fields, detail) => {
    expect(commit(fields).letter.detail).toMatch(detail);
  });
});
