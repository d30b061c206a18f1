import type { Notification } from '../../model/notifications.js';
import { toJsonRow, toRow } from '../../model/rows.js';
import { ALERTS } from '../../model/tables.js';
import { normaliseText } from '../../transforms/text/normalise.js';

/** In UTF-16 units. Together they fit Discord's 2,000, and each fits Slack's 3,000 once it is escaped. */
const LONGEST = { name: 100, group: 200, sample: 500 };
const DISCORD_SUPPRESS_EMBEDS = 1 << 2;

/** The columns of the view `alerts`, with `key` and `sample`. */
export function plainPayload(notification: Notification): object {
  const { version: _, ...columns } = toJsonRow(ALERTS, toRow(ALERTS, notification, 0));
  const { key, sample } = notification;
  return { ...columns, key: key.toWellFormed(), sample: sample?.toWellFormed() ?? null };
}

/** Users' text goes in a code block, where Discord formats and links nothing. */
export function discordPayload(notification: Notification): object {
  const inert = linesOf(notification)
    .join('\n')
    // Nothing escapes a backtick in a code block, so it becomes a letter that looks the same.
    .replaceAll('`', '\u02CB')
    // A zero-width space breaks mentions and invite links, which Discord's app previews whatever the flags say.
    .replace(/@|discord(?=(?:app)?\.)/gi, '$&\u200B');
  return {
    content: `\`\`\`\n${inert}\n\`\`\``,
    allowed_mentions: { parse: [] },
    flags: DISCORD_SUPPRESS_EMBEDS,
  };
}

/** Slack formats nothing in plain text, and pings only for what stands between angle brackets. */
export function slackPayload(notification: Notification): object {
  const lines = linesOf(notification).map((line) =>
    line.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;'),
  );
  return {
    // This is what a phone's notification shows.
    text: lines[0],
    blocks: lines.map((text) => ({ type: 'section', text: { type: 'plain_text', text, emoji: false } })),
    mrkdwn: false,
    unfurl_links: false,
    unfurl_media: false,
  };
}

function linesOf({ alertName, groupKey, messages, windowStart, windowEnd, sample }: Notification): string[] {
  const [start, end] = [windowStart, windowEnd].map((time) =>
    new Date(time).toISOString().replace('.000', ''),
  );
  const count = `${messages} ${messages === 1 ? 'message' : 'messages'}`;
  return [
    `Alert ${oneLine(alertName, LONGEST.name)}: ${count} from ${start} to ${end}`,
    ...(groupKey ? [`Group: ${oneLine(groupKey, LONGEST.group)}`] : []),
    ...(sample ? [`Sample: ${oneLine(sample, LONGEST.sample)}`] : []),
  ];
}

/** Truncates a text, and removes line breaks and bidi controls, with which it could forge another line. */
function oneLine(text: string, longest: number): string {
  const line = normaliseText(text.replace(/\p{Cc}/gu, ' '));
  if (line.length <= longest) return line.toWellFormed();
  return `${line.slice(0, longest - 1).replace(/[\uD800-\uDBFF]$/, '')}…`.toWellFormed();
}
