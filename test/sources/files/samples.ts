import { irc, own, TIME, X_PAGE } from '../formats/fixtures.js';

const json = JSON.stringify;
const lines = (...all) => `${all.map((line) => (typeof line === 'string' ? line : json(line))).join('\n')}\n`;
const ISO = '2023-11-14T22:13:20.000Z';
const MIRA = { ts: TIME, username: 'mira', text: 'café Kappa' };
const TWITCH = { ...MIRA, platform: 'twitch', channel: 'otter' };
const SKIPPED = { reason: 'not a message' };
const TAGS = { 'room-id': '7', 'user-id': '9', emotes: '25:5-9' };
const POST = {
  id_str: '1724551110456246273',
  created_at: 'Tue Nov 14 22:13:20 +0000 2023',
  full_text: 'tea &amp; toast',
};
const TEA = { platform: 'x', id: POST.id_str, ts: TIME, text: 'tea & toast' };

export function comment(id, ...fragments) {
  return {
    _id: id,
    created_at: ISO,
    channel_id: '7',
    content_offset_seconds: 61,
    commenter: { _id: '9', name: 'mira', display_name: 'Mira', created_at: '2015-01-01T00:00:00Z' },
    message: {
      body: fragments.join(''),
      fragments: fragments.map((text) => ({
        text,
        emoticon: text === 'Kappa' ? { emoticon_id: '25' } : null,
      })),
    },
  };
}

function youtube(kind, id, runs) {
  const renderer = {
    id,
    timestampUsec: `${TIME}000`,
    authorExternalChannelId: 'UC9',
    authorName: { simpleText: '@Mira' },
    message: { runs },
  };
  return { addChatItemAction: { item: { [kind]: renderer } } };
}

/** For each format: a file's name, its content, and what it holds. */
export const SAMPLES = {
  'own records': ['chat.jsonl', lines(own('a', 'café'), own('b')), [{ id: 'a', text: 'café' }, { id: 'b' }]],
  'raw IRC': ['channel.txt', lines(irc('a', 'café Kappa'), irc('b')), [TWITCH, { id: 'b' }]],
  'recent-messages': ['recent.json', json({ messages: [irc('a', 'café Kappa')], error: null }), [TWITCH]],
  'justlog JSON': [
    'justlog.json',
    json({ messages: [{ id: 'a', text: 'prose', type: 1, raw: irc('a', 'café Kappa'), tags: {} }] }),
    [TWITCH],
  ],
  'rustlog NDJSON': [
    'rustlog.ndjson',
    lines(
      { text: MIRA.text, displayName: 'Mira', timestamp: ISO, id: 'a', tags: TAGS },
      {
        text: 'bo has been banned',
        displayName: 'bo',
        timestamp: ISO,
        id: '',
        tags: { 'target-user-id': '3' },
      },
      {
        text: 'Bo subscribed; yay! hi',
        displayName: 'Bo',
        timestamp: ISO,
        id: '',
        tags: { 'system-msg': 'Bo subscribed; yay!', 'msg-id': 'sub' },
      },
    ),
    [
      { ...TWITCH, id: 'a', channel: null, channelId: '7', userId: '9', emoteRanges: [[5, 9]] },
      SKIPPED,
      { kind: 'notice', text: 'hi' },
    ],
  ],
  'justlog text': [
    'justlog.txt',
    lines(
      '[2023-11-4 22:13:20] #otter bo has been timed out for 9 seconds',
      '[2023-11-14 22:13:20] #otter mira: café Kappa',
      '[2023-11-4 22:13:20] #otter bo: a: b',
    ),
    [SKIPPED, TWITCH, { ts: TIME - 10 * 86_400_000, text: 'a: b' }],
  ],
  'TwitchDownloader JSON': [
    'video.json',
    json({
      FileInfo: { Version: { Major: 1, Minor: 4, Patch: 0 } },
      streamer: { name: 'Otter', login: 'otter', id: 7 },
      video: { id: '1976543210', title: 'a "title" \\' },
      comments: [
        comment('a', 'café ', 'Kappa'),
        { ...comment('b', '😀 ', 'Kappa', ' otterJam'), commenter: null },
      ],
      embeddedData: { thirdParty: [{ data: 'AAAA', name: 'otterJam' }], firstParty: [] },
    }),
    [
      { ...TWITCH, id: 'a', videoId: '1976543210', videoOffset: 61, emoteRanges: [[5, 9]] },
      { username: null, emoteRanges: [[2, 6]], emotes: ['otterJam'] },
    ],
  ],
  'TwitchDownloader offsets': [
    'v1976543210.txt',
    lines('[0:01:01] Mira: café Kappa', '[25:00:00] ミラ: hi'),
    [
      { ...MIRA, ts: 61_000, displayName: 'Mira', videoOffset: 61, videoId: '1976543210' },
      { videoOffset: 90_000, username: 'ミラ' },
    ],
  ],
  'TwitchDownloader UTC': [
    '[11-14-23] Otter - A title - Chat.txt',
    lines('[2023-11-14 22:13:20 UTC] Mira: café Kappa', '[2023-11-14 22:13:20.123 UTC] Bo: hi'),
    [TWITCH, { ts: TIME + 123 }],
  ],
  'TwitchDownloader without times': [
    'bare.txt',
    lines('Mira: café Kappa', 'Bo: hi'),
    [{ text: MIRA.text, timeAssumed: true }, { username: 'bo' }],
  ],
  'Twitch-Chat-Downloader': [
    'badges.txt',
    lines('[0:01:01] <%+Mira> café Kappa', '[0:01:02] <bo> hi'),
    [{ ...MIRA, ts: 61_000 }, { username: 'bo' }],
  ],
  'chat-downloader': [
    'items.json',
    json([
      {
        message_id: 'a',
        message_type: 'text_message',
        timestamp: TIME * 1000,
        time_in_seconds: 61,
        author: { id: '9', name: 'mira' },
        message: MIRA.text,
        emotes: [{ name: 'Kappa', locations: '5-9' }],
      },
      {
        message_id: 'b',
        timestamp: TIME * 1000,
        author: { id: 'UC9', name: 'Bo B' },
        message: 'a:wave::wave:',
        emotes: [{ name: ':wave:' }],
      },
      { timestamp: TIME * 1000, time_in_seconds: -2, author: 'Cy C', message: 'from 2020' },
      { message_type: 'ticker_paid_message_item', message: 'again' },
      { message_id: 'c', message_type: 'resubscription', timestamp: TIME * 1000, author: { id: '9' } },
    ]),
    [
      { ...TWITCH, channel: null, videoOffset: 61, emoteRanges: [[5, 9]] },
      { platform: 'youtube', displayName: 'Bo B', emotes: [':wave:', ':wave:'] },
      { platform: null, username: 'cy c', videoOffset: -2 },
      SKIPPED,
      { kind: 'notice', noticeType: 'resubscription', text: '' },
    ],
  ],
  'chat-downloader CSV': [
    'items.csv',
    lines(
      'author.id,author.name,emotes.0.locations,emotes.0.name,message,message_id,message_type,time_in_seconds,timestamp',
      `9,mira,5-9,Kappa,café Kappa,a,text_message,61,${TIME}000`,
      `10,bo,,,hi,b,text_message,62,${TIME}000`,
    ),
    [
      { ...TWITCH, channel: null, id: 'a', videoOffset: 61, emoteRanges: [[5, 9]] },
      { id: 'b', emoteRanges: [] },
    ],
  ],
  'yt-dlp': [
    'A title [abcDEF12_-x].live_chat.json',
    lines(
      {
        replayChatItemAction: {
          videoOffsetTimeMsec: '61000',
          actions: [
            youtube('liveChatTextMessageRenderer', 'a', [
              { text: 'café ' },
              { emoji: { emojiId: '😀', shortcuts: [':grin:'] } },
              { emoji: { emojiId: 'UC9/x', shortcuts: [':_wave:'] } },
            ]),
            { addLiveChatTickerItemAction: {} },
          ],
        },
      },
      {
        replayChatItemAction: {
          actions: [youtube('liveChatPaidMessageRenderer', 'b', [{ text: 'thanks' }])],
        },
        videoOffsetTimeMsec: '-500',
        isLive: true,
      },
    ),
    [
      {
        ...MIRA,
        platform: 'youtube',
        text: 'café 😀:_wave:',
        emotes: [':_wave:'],
        videoId: 'abcDEF12_-x',
        videoOffset: 61,
      },
      SKIPPED,
      { kind: 'message', text: 'thanks', videoOffset: -0.5 },
    ],
  ],
  Chatterino: [
    'otter-2023-11-14.log',
    lines(
      '# Start logging at 2023-11-14 23:00:00 CET',
      '[23:00:01] connected',
      '[23:13:20]  ミラ mira: café Kappa',
      '[23:13:21] Stream title: tea',
      '# Stop logging at 2023-11-14 23:30:00CET',
    ),
    [SKIPPED, { ...TWITCH, displayName: 'ミラ' }, SKIPPED],
  ],
  OverRustle: [
    'Otter chatlog/November 2023/2023-11-14.txt',
    lines(
      '[2023-11-14 22:13:20 UTC] mira: café Kappa',
      '[2023-11-14 22:13:21 UTC] twitchnotify: bo just subscribed!',
    ),
    [TWITCH, { kind: 'notice' }],
  ],
  'X v1.1': [
    'posts.jsonl',
    lines({ ...POST, user: { screen_name: 'Mira' } }, { limit: { track: 1 } }),
    [TEA, SKIPPED],
  ],
  twarc2: ['page.jsonl', lines(X_PAGE), [{ id: '17' }, { id: '18' }]],
  'X archive': [
    'tweets.js',
    `window.YTD.tweets.part0 = ${json([{ tweet: POST }, { ...POST, id_str: '18' }], null, 2)}`,
    [TEA, { id: '18' }],
  ],
  Jetstream: [
    'events.jsonl',
    lines({
      did: 'did:plc:mira',
      time_us: TIME * 1000,
      kind: 'commit',
      commit: { operation: 'create', collection: 'app.bsky.feed.post', rkey: '3k', record: { text: 'café' } },
    }),
    [{ id: 'at://did:plc:mira/app.bsky.feed.post/3k', ts: TIME }],
  ],
  Sentiment140: [
    'training.csv',
    lines(
      `"4","${POST.id_str}","Tue Nov 14 15:13:20 PDT 2023","NO_QUERY","mira","tea &amp; toast"`,
      '"0","18","Tue Nov 14 22:13:20 UTC 2023","tea","bo","&quot;no&quot;"',
    ),
    [
      { ...TEA, username: 'mira' },
      { ts: TIME, text: '"no"' },
    ],
  ],
  Kaggle: [
    'Tweets.csv',
    lines(
      'tweet_id,airline_sentiment,name,text,tweet_created',
      `${POST.id_str},positive,mira,tea &amp; toast,2023-11-14 14:13:20 -0800`,
      '18,negative,bo,"two,\n\n""lines""",2023-11-04 14:13:20 -0800',
    ),
    [{ ...TEA, username: 'mira' }, { text: 'two,\n\n"lines"' }],
  ],
  CSV: [
    'chat.csv',
    lines(
      'id,created_at,channel,user,followers,text',
      '1724551110456246273,2023-11-14 22:13:20,otter,mira,1200,café Kappa',
      '1724551110456246274,2023-11-04 09:13:21,otter,bo,12345,"a, b"',
    ),
    [{ ...MIRA, id: '1724551110456246273', followers: 1200 }, { text: 'a, b' }],
  ],
} as Record<string, [string, string, object[]]>;
