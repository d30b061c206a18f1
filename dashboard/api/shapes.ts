// What the routes give. The pages are type-checked against these too.
import { Type, type Static, type TArray, type TObject, type TSchema, type TUnsafe } from '@sinclair/typebox';
import { oneOf, text } from './parameters.js';

function orNull<Schema extends TSchema>(schema: Schema): TUnsafe<Static<Schema> | null> {
  return Type.Unsafe<Static<Schema> | null>({ ...schema, type: [schema.type, 'null'] });
}

const Text = Type.String();
const Count = Type.Integer();
const Flag = Type.Boolean();
const Time = Type.String({ description: 'ISO 8601, in UTC.' });
const Score = orNull(Type.Number({ description: 'From -1 to 1, or null where nothing was scored.' }));
const Image = orNull(Type.String({ description: "The image's address at its provider." }));
const Next = orNull(Type.String({ description: 'The `cursor` of the next page, or null on the last.' }));
const MOODS = { negative: Count, neutral: Count, positive: Count };

export interface Page<Item> {
  items: Item[];
  next: string | null;
}

export function pageOf<Item extends TSchema>(
  item: Item,
): TObject<{ items: TArray<Item>; next: typeof Next }> {
  return Type.Object({ items: Type.Array(item), next: Next });
}

export const Problem = Type.Object({ error: Text, parameter: Type.Optional(Text) });

export const Status = Type.Object({
  store: Type.String({ description: 'The system, such as duckdb, postgres or bigquery.' }),
  firstAt: orNull(Time),
  lastAt: orNull(Time),
  live: Type.Boolean({ description: 'Whether the newest message is under five minutes old.' }),
  messages: Type.Integer({ description: 'In all channels.' }),
  channels: Type.Array(Text, { description: 'The busiest, up to 500.' }),
  canEditRules: Flag,
  canApplyRules: Flag,
  revision: Type.Integer({
    description: 'Changes when this server changes a rule, a dismissal or a message.',
  }),
  canDismiss: Flag,
  canSignOut: Flag,
});

export const Channel = Type.Object({ channel: Text, messages: Count });

export const Ranked = Type.Object({ name: Text, count: Count, image: Type.Optional(Image) });
export const Ranking = Type.Object({
  ...pageOf(Ranked).properties,
  distinct: Type.Integer({ description: 'How many there are on all pages.' }),
});

export const ChannelSummary = Type.Object({
  channel: Text,
  total: Count,
  last5Minutes: Count,
  lastHour: Count,
  lastDay: Count,
  lastWeek: Count,
  lastMonth: Type.Integer({ description: 'In 30 days.' }),
  topEmotes: Type.Array(Type.Object({ emote: Text, occurrences: Count, image: Image })),
});

const SERIES = {
  from: Time,
  to: Time,
  bucketSeconds: Type.Integer({ description: 'Points are this far apart, aligned to the epoch.' }),
};

const PERIOD = { from: Time, to: Time, users: Type.Integer({ description: 'All who spoke in it.' }) };

export const Trends = Type.Object({
  ...PERIOD,
  before: Type.Object(PERIOD, {
    description: 'What it is compared with. With no users, there are no items.',
  }),
  stream: Type.Optional(Type.String({ description: 'The video that both periods are parts of, if any.' })),
  sampledOneIn: Type.Integer({ description: 'Above 1, all counts are of one in so many seconds.' }),
  items: Type.Array(
    Type.Object({
      kind: Type.String({ description: 'word, pair, hashtag or emote.' }),
      term: Text,
      users: Count,
      usersBefore: Count,
      score: Type.Number({ description: 'The z-score of the rise in its share of users.' }),
      alongside: Type.Array(Text, { description: 'Other words and pairs of the same copied text.' }),
      image: Type.Optional(Image),
    }),
  ),
});
export type Trends = Static<typeof Trends>;

const Gap = Type.Object({ channel: orNull(Text), startedAt: Time, endedAt: orNull(Time), reason: Text });

export const Activity = Type.Object({
  ...SERIES,
  messages: Count,
  sentiment: Score,
  ...MOODS,
  points: Type.Array(Type.Object({ ts: Time, messages: Count, sentiment: Score })),
  streams: Type.Array(Type.Object({ channel: Text, startedAt: Time, endedAt: Time, title: orNull(Text) })),
  gaps: Type.Array(Gap),
});

export const Stream = Type.Object({
  id: Type.String({ description: "Within its channel: the video's id, or else its start." }),
  channel: orNull(Text),
  kind: Type.String({ description: 'video, live or chat.' }),
  videoId: orNull(Text),
  title: orNull(Text),
  startedAt: Type.String({ description: 'ISO 8601, in UTC. A log with only offsets starts at 1970-01-01.' }),
  endedAt: Time,
  messages: Count,
  peakPerMinute: Count,
  peakAt: Type.String({ description: 'The start of the first minute that reaches it.' }),
  peakViewers: orNull(Count),
  sentiment: Score,
  ...MOODS,
});
export type Stream = Static<typeof Stream>;

export const Audience = Type.Object({
  chatters: Type.Integer({ description: 'Without bots.' }),
  newChatters: Type.Integer({ description: 'Those whose first stored message in the channel is in it.' }),
  returningChatters: Count,
  firstMessages: Type.Integer({ description: "Those that Twitch marked as someone's first in the channel." }),
  badges: Type.Array(Ranked, { description: 'How many chatters wore each on any message.' }),
  subscriptions: Type.Integer({ description: 'New, renewed and memberships, without gifts.' }),
  tiers: Type.Array(Ranked),
  gifts: Count,
  raids: Type.Array(Type.Object({ ts: Time, user: orNull(Text), viewers: orNull(Count) }), {
    description: 'The largest, up to 100.',
  }),
  bits: Count,
  payments: Type.Array(Type.Object({ currency: Text, count: Count, amount: Type.Number() })),
  viewers: Type.Array(Type.Object({ ts: Time, viewers: Count }), {
    description: 'Each minute that was polled.',
  }),
});
export type Audience = Static<typeof Audience>;

export const Comparison = Type.Object({
  fromOffset: Count,
  toOffset: Count,
  bucketSeconds: Type.Integer({ description: 'Points are this far apart, from `fromOffset` on.' }),
  curves: Type.Array(
    Type.Object({
      stream: Stream,
      points: Type.Array(Type.Object({ messages: Count, sentiment: Score }), {
        description: 'Until it ends.',
      }),
    }),
  ),
});
export type Comparison = Static<typeof Comparison>;

export const EmoteTotal = Type.Object({
  emote: Text,
  image: Image,
  occurrences: Count,
  channels: Type.Array(Type.Object({ channel: orNull(Text), occurrences: Count })),
});

export const EmoteHistory = Type.Object({
  emote: Text,
  image: Image,
  occurrences: Count,
  ...SERIES,
  points: Type.Array(Type.Object({ ts: Time, occurrences: Count })),
});

export const EmoteSlot = Type.Object({
  emote: Text,
  provider: orNull(
    Type.String({
      description: "Null when the channel's sets are not stored, and the list is of the emotes seen in it.",
    }),
  ),
  image: Image,
  occurrences: Count,
  lastUsedAt: orNull(Type.String({ description: 'The minute of its last use, even before the range.' })),
});
export const EmoteSlots = Type.Object({ ...pageOf(EmoteSlot).properties, total: Count, unused: Count });

export const User = Type.Object({
  user: Text,
  displayName: orNull(Text),
  messages: Count,
  firstSeen: Time,
  lastSeen: Time,
  channels: Type.Array(Type.Object({ channel: orNull(Text), messages: Count })),
  otherNames: Type.Array(Type.Object({ user: Text, firstSeen: Time, lastSeen: Time })),
});

export const UserEmote = Type.Object({
  user: Text,
  emote: Text,
  occurrences: Count,
  lastUsedAt: orNull(Time),
});

export const Moderation = Type.Object({
  ts: Time,
  channel: Text,
  action: Text,
  durationSeconds: orNull(Count),
});

export const Message = Type.Object({
  platform: orNull(Text),
  id: Text,
  kind: Text,
  ts: Time,
  channel: orNull(Text),
  user: orNull(Text),
  displayName: orNull(Text),
  text: Text,
  emotes: Type.Array(Type.Object({ name: Text, image: Image })),
  sentiment: Score,
  sentimentLabel: orNull(Text),
  videoId: Type.Optional(Text),
  profane: orNull(Flag),
});

export const MessageCount = Type.Object({
  messages: Count,
  chatters: Type.Integer({ description: 'Their distinct authors, as the ranking of chatters names them.' }),
  uses: orNull(Type.Integer({ description: 'Of the one emote, hashtag or phrase that was searched for.' })),
  keptFrom: orNull(
    Type.String({ description: 'Set if retention has dropped earlier messages of the range.' }),
  ),
});

export const NewPhrase = Type.Object(
  {
    name: text('Its name in statistics.', 100),
    regex: text('An RE2 pattern, matched without regard to case.', 10_000),
    channel: Type.Optional(text('A pattern that the whole channel name must match.', 10_000)),
    logMessage: Type.Optional(Flag),
  },
  { additionalProperties: false },
);

export const NewAlertRule = Type.Object(
  {
    name: text('Its name in alerts.', 100),
    filter: Type.Optional(Type.Record(Text, Type.Array(text('A value.', 2000), { maxItems: 500 }))),
    groupBy: Type.Optional(Type.Array(Text, { maxItems: 20 })),
    length: Type.Integer({ minimum: 1, description: "The window's length, in seconds." }),
    slide: Type.Optional(Type.Integer({ minimum: 1, description: 'The seconds between windows.' })),
    count: Type.Integer({ minimum: 1, maximum: 2 ** 31 - 1, description: 'The messages that fire it.' }),
    distinctUsers: Type.Optional(
      Type.Boolean({ description: 'Whether `count` is of distinct users instead.' }),
    ),
  },
  { additionalProperties: false },
);

export const NewTopicRule = Type.Object(
  {
    name: text('Its name in statistics.', 100),
    keywords: Type.Array(text('A word or phrase that mentions it, without commas.'), { maxItems: 500 }),
  },
  { additionalProperties: false },
);

export const RuleJob = Type.Object(
  {
    state: oneOf(['running', 'done', 'stopped', 'failed']),
    total: orNull(Type.Integer({ description: 'How many messages there are to read, once that is known.' })),
    read: Count,
    changed: Type.Integer({ description: 'How many of them did not have its results yet.' }),
    found: Type.Optional(
      Type.Object(
        { count: Count, hasMore: Type.Boolean({ description: 'Whether counting stopped short.' }) },
        { description: "Once it is done: the range's messages that match, or an alert rule's incidents." },
      ),
    ),
    problems: Type.Array(Text),
  },
  { description: "This server's latest application of the rule to stored messages." },
);

const STORED_RULE = {
  job: Type.Optional(RuleJob),
  name: Text,
  enabled: Flag,
  problem: Type.Optional(Type.String({ description: 'Why runs leave it out.' })),
};

export const Phrase = Type.Object({ ...Type.Partial(NewPhrase).properties, ...STORED_RULE });
export const TopicRule = Type.Object({ ...Type.Partial(NewTopicRule).properties, ...STORED_RULE });
export const AlertRule = Type.Object({ ...Type.Partial(NewAlertRule).properties, ...STORED_RULE });

export const Preview = Type.Object({
  scanned: Type.Integer({ description: 'How many messages it was tried on: the newest in the range.' }),
  since: orNull(Time),
  matched: Count,
  examples: Type.Array(Message),
});

const WINDOW = { groupKey: Text, windowStart: Time, windowEnd: Time, messages: Count };

/** Windows of one rule and group that overlap or touch, taken as one. */
const BURST = {
  ...WINDOW,
  users: orNull(Type.Integer({ description: 'Null, like the next two, if its messages are not stored.' })),
  firstAt: orNull(Time),
  lastAt: orNull(Time),
  channels: Type.Integer({ description: 'How many channels its stored messages are in.' }),
  channel: orNull(Type.String({ description: 'Its name, if that is just one.' })),
};

export const Burst = Type.Object(BURST);

export const Incident = Type.Object({
  key: Text,
  tag: Text,
  name: Text,
  ...BURST,
  windows: Count,
  dismissed: Flag,
});

export const AlertPreview = Type.Object({
  ...Preview.properties,
  caught: Type.Integer({ description: 'How many incidents it would have raised.' }),
  bursts: Type.Array(Type.Object({ ...BURST, sample: Text }), { description: 'The largest of them.' }),
  fired: Type.Integer({ description: 'How many windows would have reached the count.' }),
  alerts: Type.Array(Type.Object(WINDOW)),
});

export const Alert = Type.Object({ key: Text, tag: Text, name: Text, ...WINDOW, dismissed: Flag });

export const Topic = Type.Object({
  topic: Text,
  messages: Count,
  ...MOODS,
  points: Type.Array(Type.Object({ ts: Time, messages: Count, ...MOODS })),
});
export const Topics = Type.Object({ ...pageOf(Topic).properties, ...SERIES });

export const DeadLetter = Type.Object({
  ts: Time,
  stage: Text,
  file: orNull(Type.String({ description: 'The file, or other input, that it came from.' })),
  line: orNull(Type.Integer({ description: 'Its line or row there.' })),
  reason: Text,
  detail: orNull(Text),
  text: Type.String({
    description: 'The start of the record. Bytes that are not UTF-8 are shown as U+FFFD.',
  }),
  truncated: Flag,
});

export const Health = Type.Object({
  lastMessageAt: orNull(Time),
  lagSeconds: orNull(Type.Number({ description: "The newest message's age." })),
  perSecond: Type.Object({ lastMinute: Type.Number(), last5Minutes: Type.Number(), lastHour: Type.Number() }),
  deadLetters: Type.Array(Type.Object({ stage: Text, reason: Text, count: Count, lastAt: Time })),
  canListDeadLetters: Flag,
  deliveryFailures: Type.Array(Type.Object({ sink: Text, reason: Text, count: Count, lastAt: Time })),
  gaps: Type.Array(Gap),
  sentimentUnits: Type.Object({ thisMonth: Count, total: Count }),
  billing: orNull(
    Type.Object(
      { bytesBilled: Count, maxBytesBilled: orNull(Count), asOf: Time },
      {
        description:
          "On BigQuery: this server's bytes since it started, its limit for a query, and its last refresh.",
      },
    ),
  ),
  runs: Type.Array(
    Type.Object({
      startedAt: Time,
      updatedAt: Time,
      rejected: Count,
      skipped: Count,
      counters: Type.Record(Text, Type.Number()),
    }),
  ),
});

export const Highlight = Type.Object({
  rank: Type.Integer({ description: '1 for the strongest.' }),
  title: orNull(Type.String({ description: 'What the most people said.' })),
  channel: orNull(Text),
  start: Time,
  end: Time,
  offset: Type.Integer({ description: 'Seconds from `streamStart`.' }),
  streamStart: Time,
  offsetFrom: Text,
  videoId: orNull(Text),
  link: orNull(Text),
  users: Count,
  messages: Count,
  score: Type.Number({ description: 'Standard deviations above the baseline.' }),
  mood: orNull(Text),
  emotes: Type.Array(Type.Object({ emote: Text, users: Count, image: Image })),
});

export const Highlights = Type.Object({
  ...pageOf(Highlight).properties,
  since: orNull(Type.String({ description: 'Where the search began, if `newest` cut the range short.' })),
});

export type Highlights = Static<typeof Highlights>;
export type Status = Static<typeof Status>;
export type Channel = Static<typeof Channel>;
export type Ranked = Static<typeof Ranked>;
export type Ranking = Static<typeof Ranking>;
export type ChannelSummary = Static<typeof ChannelSummary>;
export type Activity = Static<typeof Activity>;
export type EmoteTotal = Static<typeof EmoteTotal>;
export type EmoteHistory = Static<typeof EmoteHistory>;
export type EmoteSlot = Static<typeof EmoteSlot>;
export type EmoteSlots = Static<typeof EmoteSlots>;
export type User = Static<typeof User>;
export type Moderation = Static<typeof Moderation>;
export type Message = Static<typeof Message>;
export type MessageCount = Static<typeof MessageCount>;
export type NewPhrase = Static<typeof NewPhrase>;
export type NewAlertRule = Static<typeof NewAlertRule>;
export type Phrase = Static<typeof Phrase>;
export type AlertRule = Static<typeof AlertRule>;
export type NewTopicRule = Static<typeof NewTopicRule>;
export type TopicRule = Static<typeof TopicRule>;
export type RuleJob = Static<typeof RuleJob>;
export type Burst = Static<typeof Burst>;
export type Incident = Static<typeof Incident>;
export type Preview = Static<typeof Preview>;
export type AlertPreview = Static<typeof AlertPreview>;
export type Alert = Static<typeof Alert>;
export type Topic = Static<typeof Topic>;
export type Topics = Static<typeof Topics>;
export type DeadLetter = Static<typeof DeadLetter>;
export type Health = Static<typeof Health>;
export type Highlight = Static<typeof Highlight>;
