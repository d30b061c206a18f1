import { writeDetails } from '../../model/details.js';
import { createMessage, type Message } from '../../model/message.js';
import { badgeList, paymentIn, tierOf, wholeNumber, youTubeBadge } from './details.js';
import { NO_ID, NOT_A_MESSAGE, type JsonFormat, type JsonObject } from './format.js';
import { countOf, isObject, nameOf, numberOf, objectOf, objectsOf, optional, textOf } from './json.js';
import { parseTime } from './time.js';

/** A kind that chat-downloader has no name for keeps Twitch's, with hyphens: `animated-message`. */
const CHAT =
  /^(text|highlighted|paid)_message$|^send_message_in_subscriber_only_mode$|-message$|^user.intro$/;
const NOTICE =
  /subscription|gift|upgrade|raid|ritual|announcement|membership|sponsorships|paid_sticker|bits_badge|milestone|pay_forward/;

/** An item of chat-downloader, from Twitch or YouTube. Any of its fields may be missing. */
export const chatDownloaderItem: JsonFormat = {
  name: 'chat-downloader JSON',
  isLoose: true,
  matches: (value) =>
    value.text === undefined &&
    ((value.message_type ?? value.action_type) !== undefined ||
      (value.message !== undefined &&
        (value.author ?? value.message_id ?? value.time_in_seconds) !== undefined)),

  decode(item, rules, bad) {
    const type = nameOf(item.message_type, 'message_type')?.toLowerCase();
    // A ticker repeats a paid message or a membership.
    const isNotice =
      type !== undefined &&
      (item.action_type === 'user_notice' || (NOTICE.test(type) && !type.startsWith('ticker')));
    const isChat =
      type === undefined
        ? item.message !== undefined
        : item.action_type === 'text_message' || CHAT.test(type);
    if (!isNotice && !isChat) return NOT_A_MESSAGE;
    const author = isObject(item.author) ? item.author : { name: item.author };
    const [id, userId] = [nameOf(item.message_id, 'message_id'), nameOf(author.id, 'author.id')];
    const name = nameOf(author.name, 'author.name');
    const platform = platformOf(item, id, userId);
    const text = textOf(item.message ?? '', 'message');
    return createMessage({
      platform,
      id: id ?? NO_ID,
      kind: isNotice ? 'notice' : 'message',
      noticeType: isNotice ? type : null,
      ts: parseTime(item.timestamp, 'timestamp', rules),
      channel: nameOf(item.channel, 'channel'),
      channelId: nameOf(item.channel_id, 'channel_id'),
      userId,
      username: name,
      displayName:
        nameOf(author.display_name, 'author.display_name') ?? (platform === 'twitch' ? null : name),
      text,
      replyTo: nameOf(objectOf(item.in_reply_to).message_id, 'in_reply_to.message_id'),
      bits: optional(countOf, item.bits, 'bits', bad) || null,
      videoOffset: numberOf(item.time_in_seconds, 'time_in_seconds'),
      _details: detailsIn(item, author),
      ...emotesOf(objectsOf(item.emotes), text),
    });
  },
};

function detailsIn(item: JsonObject, author: JsonObject): string | null {
  const badges = objectsOf(author.badges).map(({ name, version, icon_name: icon }) =>
    name === undefined ? youTubeBadge(icon) : ([name, version] as const),
  );
  return writeDetails({
    badges: badgeList(badges),
    isFirst: item.is_first_message === true,
    tier: tierOf(item.subscription_type),
    months: wholeNumber(item.cumulative_months),
    streak: wholeNumber(item.number_of_consecutive_months_subscribed),
    gifts: wholeNumber(item.mass_gift_count),
    giftMonths: wholeNumber(item.number_of_months_gifted),
    raiders: wholeNumber(item.number_of_raiders),
    // Its own `money.amount` misreads a decimal comma. Early versions gave only the text, as `amount`.
    ...paymentIn(objectOf(item.money).text ?? item.amount),
  });
}

/** An item does not name its site, but the ids of each have their own shape. */
function platformOf(item: JsonObject, id: string | null, userId: string | null): string | null {
  if (userId?.startsWith('UC') || item.action_type === 'add_chat_item') return 'youtube';
  const isTwitch = /^\d+$/.test(userId ?? '') || /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/.test(id ?? '');
  return isTwitch ? 'twitch' : null;
}

/** Twitch's emotes have locations. YouTube's are listed once, however often the text has them. */
function emotesOf(listed: readonly JsonObject[], text: string): Partial<Message> {
  const emoteRanges: [number, number][] = [];
  const names = new Set<unknown>();
  for (const { name, locations } of listed) {
    const places = [
      ...[locations]
        .flat()
        .filter((place) => typeof place === 'string')
        .join()
        .matchAll(/(\d{1,7})-(\d{1,7})/g),
    ];
    for (const [, first, last] of places) emoteRanges.push([Number(first), Number(last)]);
    if (places.length === 0) names.add(name);
  }
  const words =
    names.size > 0 ? (text.match(/(?<!\S)[^\s:]+(?!\S)|:[^\s:]+:|(?<!\S)\S{2,3}(?!\S)/g) ?? []) : [];
  return {
    emoteRanges: emoteRanges.sort((a, b) => a[0] - b[0]),
    emotes: words.filter((word) => names.has(word)),
  };
}
