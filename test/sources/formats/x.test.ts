import { decode, TIME, X_PAGE } from './fixtures.js';

test('a v1.1 retweet has its own id and author, and the whole original text', () => {
  const post = {
    id_str: '1724551110456246273',
    created_at: 'Tue Nov 14 22:13:20 +0000 2023',
    lang: 'en',
    user: { id_str: '9', screen_name: 'Mira', followers_count: 3 },
    text: 'RT @Bo: tea…',
    retweeted_status: {
      text: 'tea…',
      extended_tweet: {
        full_text: 'tea &amp;lt; &gt; #Toast @Al https://t.co/a',
        entities: {
          hashtags: [{ text: 'Toast' }],
          user_mentions: [{ screen_name: 'Al' }],
          urls: [{ url: 'https://t.co/a', expanded_url: 'https://example.com/A' }],
        },
      },
    },
  };
  expect(decode(post)).toMatchObject([
    {
      platform: 'x',
      id: '1724551110456246273',
      ts: TIME,
      channel: null,
      username: 'mira',
      followers: 3,
      lang: 'en',
      text: 'RT @Bo: tea &lt; > #Toast @Al https://t.co/a',
      hashtags: ['toast'],
      mentions: ['bo', 'al'],
      urls: ['https://example.com/A'],
    },
  ]);
});

test('a v2 page, its stream lines and its flattened posts agree', () => {
  const { data, includes } = X_PAGE;
  const posts = decode(X_PAGE);
  expect(posts).toMatchObject([
    { platform: 'x', id: '17', ts: TIME, username: 'mira', followers: 12, lang: null, text: 'tea & toast' },
    { id: '18', username: 'bo', text: 'RT @Mira: a long #Story', hashtags: ['story'], mentions: ['mira'] },
  ]);
  expect(data.flatMap((post) => decode({ data: post, includes }))).toEqual(posts);
  const referenced_tweets = [{ type: 'retweeted', ...includes.tweets[0] }];
  expect(decode({ ...data[1], author: includes.users[1], referenced_tweets })).toEqual([posts[1]]);
});

test('an edit takes the first id, a long post its whole text, and a bare post the time in its id', () => {
  const id = String(BigInt(TIME - 1288834974657) << 22n);
  const data = { id, text: 'cut…', note_post: { text: 'whole' }, edit_history_post_ids: ['5', id] };
  expect(decode({ data })).toMatchObject([{ id: '5', text: 'whole', ts: TIME, timeAssumed: false }]);
});

test.each([
  { delete: { status: { id_str: '1' } } },
  { limit: { track: 4 } },
  { errors: [{ title: 'operational-disconnect' }] },
  { meta: { result_count: 0 } },
  { data: [{ id: '9', username: 'mira' }] },
  { data: [{ start: 'a', end: 'b', tweet_count: 2 }] },
])('skips %j', (value) => {
  expect(decode(value)).toEqual([{ reason: 'not a message' }]);
});
