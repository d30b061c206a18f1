import { writeDetails } from '../../model/details.js';
import { createMessage, type Message } from '../../model/message.js';
import { badgeList, giftsIn, paymentIn, youTubeBadge } from './details.js';
import { NO_ID, NOT_A_MESSAGE, type JsonContainer, type JsonFormat, type JsonObject } from './format.js';
import { isObject, nameOf, numberOf, objectOf, objectsOf, stringsOf, textOf } from './json.js';
import { parseTime } from './time.js';

/** The renderers that hold what a viewer wrote or did, each with its kind of notice. */
const RENDERERS = new Map([
  ['liveChatTextMessageRenderer', null],
  ['liveChatPaidMessageRenderer', null],
  ['liveChatPaidStickerRenderer', 'paid_sticker'],
  ['liveChatMembershipItemRenderer', 'membership_item'],
  ['liveChatSponsorshipsGiftPurchaseAnnouncementRenderer', 'sponsorships_gift_purchase_announcement'],
  ['liveChatSponsorshipsGiftRedemptionAnnouncementRenderer', 'sponsorships_gift_redemption_announcement'],
]);

/** A line of yt-dlp's `.live_chat.json` that has several actions. Each becomes a line of its own. */
export const ytDlpActions: JsonContainer = {
  matches: ({ replayChatItemAction: replay }) => isObject(replay) && objectsOf(replay.actions).length > 1,

  split(line) {
    const replay = objectOf(line.replayChatItemAction);
    const videoOffsetTimeMsec = replay.videoOffsetTimeMsec ?? line.videoOffsetTimeMsec;
    return objectsOf(replay.actions).map((action) => ({
      replayChatItemAction: { actions: [action], videoOffsetTimeMsec },
    }));
  },
};

/** An answer of YouTube's own chat endpoint. */
export const youTubePage: JsonContainer = {
  matches: (value) => isObject(objectOf(value.continuationContents).liveChatContinuation),
  split: (value) => [
    ...objectsOf(objectOf(objectOf(value.continuationContents).liveChatContinuation).actions),
  ],
};

const ACTION = /Chat\w*(Action|Command)$/;

/** One action, bare or within a replay's wrapper. Tickers and banners repeat a message, and are skipped with the rest. */
export const ytDlpAction: JsonFormat = {
  name: 'YouTube chat actions',
  matches: (value) => Object.keys(value).some((key) => ACTION.test(key) && isObject(value[key])),

  decode(line) {
    const replay = objectOf(line.replayChatItemAction);
    const action = objectsOf(replay.actions)[0] ?? line;
    const item = objectOf(
      objectOf(action.addChatItemAction).item ?? objectOf(action.replaceChatItemAction).replacementItem,
    );
    const kind = Object.keys(item).find((key) => RENDERERS.has(key));
    if (kind === undefined) return NOT_A_MESSAGE;
    const renderer = objectOf(item[kind]);
    const header = objectOf(objectOf(renderer.header).liveChatSponsorshipsHeaderRenderer);
    const name = nameOf(objectOf(renderer.authorName ?? header.authorName).simpleText, 'authorName');
    const offset = numberOf(replay.videoOffsetTimeMsec ?? line.videoOffsetTimeMsec, 'videoOffsetTimeMsec');
    const badges = objectsOf(renderer.authorBadges ?? header.authorBadges).map((badge) =>
      youTubeBadge(objectOf(objectOf(badge.liveChatAuthorBadgeRenderer).icon).iconType),
    );
    return createMessage({
      platform: 'youtube',
      id: nameOf(renderer.id, 'id') ?? NO_ID,
      kind: RENDERERS.get(kind) ? 'notice' : 'message',
      noticeType: RENDERERS.get(kind),
      ts: parseTime(renderer.timestampUsec, 'timestampUsec'),
      userId: nameOf(renderer.authorExternalChannelId, 'authorExternalChannelId'),
      username: name,
      displayName: name,
      videoOffset: offset === null ? null : offset / 1000,
      _details: writeDetails({
        badges: badgeList(badges),
        gifts: giftsIn(objectsOf(objectOf(header.primaryText).runs)),
        ...paymentIn(objectOf(renderer.purchaseAmountText).simpleText),
      }),
      ...joinRuns(objectOf(renderer.message)),
    });
  },
};

/** A standard emoji is written as itself, and a channel's own as its shortcut, which counts as an emote. */
function joinRuns(message: JsonObject): Pick<Message, 'text' | 'emotes'> {
  let text = textOf(message.simpleText ?? '', 'message');
  const emotes: string[] = [];
  for (const run of objectsOf(message.runs)) {
    const emoji = objectOf(run.emoji);
    const written = textOf(run.text ?? emoji.emojiId ?? '', 'message.runs');
    const isCustom = emoji.isCustomEmoji === true || /^[\w/-]+$/.test(written);
    const shortcut = isCustom ? stringsOf(emoji.shortcuts)[0] : undefined;
    if (shortcut) emotes.push(shortcut);
    text += shortcut ?? written;
  }
  return { text, emotes };
}
