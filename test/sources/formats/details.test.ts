import { detailsOf } from '../../../model/details.js';
import { chatDownloaderRows } from '../../../sources/formats/chat-downloader-csv.js';
import { chatDownloaderItem } from '../../../sources/formats/chat-downloader.js';
import { paymentIn } from '../../../sources/formats/details.js';
import { ownRecord, writeOwnRecord } from '../../../sources/formats/own.js';
import { twitchComment } from '../../../sources/formats/twitch-comment.js';
import { decodeIrc } from '../../../sources/formats/twitch-irc.js';
import { ytDlpAction } from '../../../sources/formats/yt-dlp.js';

const irc = (tags, command = 'PRIVMSG') =>
  decodeIrc(`@id=1;tmi-sent-ts=1700000000000;${tags} :a!a@a ${command} #otter :hi`);
const notice = (type, params) =>
  irc(`msg-id=${type};${params.replace(/(^|;)/g, '$1msg-param-')}`, 'USERNOTICE');
const item = (fields) => chatDownloaderItem.decode({ message: 'hi', timestamp: 1.7e15, ...fields });
const youTube = (kind, fields) =>
  ytDlpAction.decode({
    addChatItemAction: { item: { [kind]: { timestampUsec: '1700000000000000', ...fields } } },
  });
const badge = (fields) => ({ liveChatAuthorBadgeRenderer: fields });
const GIFT = notice('subgift', 'sub-plan=2000;gift-months=3;recipient-user-name=lucky;recipient-id=777');

test.each<[string, unknown, object]>([
  ['a plain line', irc('badges=;first-msg=0'), {}],
  ['a first message', irc('badges=vip/1,bits/100;first-msg=1'), { badges: 'vip/1,bits/100', isFirst: true }],
  ['a badge that imitates a detail', irc('badges=a\\:amount=9'), { badges: 'aamount=9' }],
  [
    'a Hype Chat',
    irc('pinned-chat-paid-amount=505;pinned-chat-paid-currency=EUR;pinned-chat-paid-exponent=2'),
    { amount: 5.05, currency: 'EUR' },
  ],
  [
    'a resub',
    notice('resub', 'sub-plan=Prime;cumulative-months=14;streak-months=3'),
    { tier: 'prime', months: 14, streak: 3 },
  ],
  ['a gift', GIFT, { tier: '2', giftMonths: 3 }],
  ['many gifts', notice('submysterygift', 'sub-plan=1000;mass-gift-count=5'), { tier: '1', gifts: 5 }],
  ['a raid', notice('raid', 'viewerCount=87'), { raiders: 87 }],
  [
    'a comment on a video',
    twitchComment.decode({
      created_at: '2024-01-01T00:00:00Z',
      message: { body: 'hi', user_badges: [{ _id: 'subscriber', version: '12' }] },
    }),
    { badges: 'subscriber/12' },
  ],
  [
    "chat-downloader's Twitch",
    item({
      author: { badges: [{ name: 'vip', version: 1 }] },
      is_first_message: true,
      subscription_type: 'Tier 3',
    }),
    { badges: 'vip/1', isFirst: true, tier: '3' },
  ],
  [
    "chat-downloader's YouTube",
    item({ author: { badges: [{ title: 'Member (1 year)' }] }, money: { text: '£2.00', amount: 2 } }),
    { badges: 'member', amount: 2, currency: 'GBP' },
  ],
  [
    "chat-downloader's CSV",
    chatDownloaderRows([
      'message',
      'author.name',
      'author.badges.0.name',
      'money.text',
      'is_first_message',
      'timestamp',
    ])(['hi', 'a', 'vip', '$1.00', 'False', '1700000000000000'], undefined),
    { badges: 'vip', amount: 1, currency: 'USD' },
  ],
  [
    'a Super Chat',
    youTube('liveChatPaidMessageRenderer', {
      purchaseAmountText: { simpleText: '¥1,000' },
      authorBadges: [badge({ icon: { iconType: 'MODERATOR' } }), badge({ customThumbnail: {} })],
    }),
    { badges: 'moderator,member', amount: 1000, currency: 'JPY' },
  ],
  [
    'gifted memberships',
    youTube('liveChatSponsorshipsGiftPurchaseAnnouncementRenderer', {
      header: {
        liveChatSponsorshipsHeaderRenderer: { primaryText: { runs: [{ text: 'Gifted ' }, { text: '5' }] } },
      },
    }),
    { gifts: 5 },
  ],
])('keeps the details of %s, also through a queue', (_, message, expected) => {
  expect(detailsOf(message)).toEqual(expected);
  expect(detailsOf(ownRecord.decode(JSON.parse(writeOwnRecord(message as never))) as object)).toEqual(
    expected,
  );
});

test("a gift's recipient is not kept, so forgetting them needs no change to the giver's message", () => {
  expect(JSON.stringify(GIFT)).not.toMatch(/lucky|777/);
});

test.each([
  ['CA$1,000.50', 1000.5, 'CAD'],
  ['1.000,50\u00a0€', 1000.5, 'EUR'],
  ['₩10,000', 10_000, 'KRW'],
  ['IDR\u00a020.000', 20_000, 'IDR'],
  ['KWD 1.500', 1.5, 'KWD'],
  ['5 kr', 5, 'kr'],
])('reads the price %s', (text, amount, currency) => expect(paymentIn(text)).toEqual({ amount, currency }));
