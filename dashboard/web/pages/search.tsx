import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { parseAlertTag } from '../../../model/alert-tag.js';
import { MOST_DOWNLOADED } from '../../api/limits.js';
import type { MessageCount } from '../../api/shapes.js';
import { useApi, type View } from '../api.js';
import { count, exactPeriod, minute, plural } from '../format.js';
import { changed, currentQuery, go, withQuery, type Query } from '../location.js';
import { Card } from '../parts/card.js';
import { onSubmit } from '../parts/form.js';
import { Heading } from '../parts/heading.js';
import { Messages } from '../parts/messages.js';
import { MOODS } from '../parts/mood.js';

/** The filters that only links set, and what each is called above the results. */
const LINKED: Record<string, (value: string) => string | false> = {
  emote: (emote) => `emote: ${emote}`,
  hashtag: (hashtag) => `hashtag: ${hashtag}`,
  term: (term) => `term: ${term}`,
  phrase: (phrase) => `phrase: ${phrase}`,
  topic: (topic) => `topic: ${topic}`,
  tag(tag) {
    const { name = tag, groupKey = '' } = parseAlertTag(tag) ?? {};
    return `alert: ${name} ${groupKey}`;
  },
  event: (event) => `only: ${event}`,
  badge: (badge) => `badge: ${badge}`,
  chatters: (kind) => `${kind} chatters`,
  bots: (value) => value === 'false' && 'without bots',
  counted: (value) => value === 'true' && 'without notices and copies',
};

const FILTERS = ['q', 'user', 'sentiment', 'topicSentiment', 'profane', ...Object.keys(LINKED)];

function Chips({ search }: { search: Query }): VNode {
  const chips = Object.entries(LINKED).map(([name, describe]) => {
    const value = search[name];
    const label = value && describe(String(value));
    const removed = { [name]: null, ...(name === 'topic' && { topicSentiment: null }) };
    return (
      label && (
        <a class="tag chip" href={changed(removed)} title="Remove this filter">
          <bdi>{label}</bdi> ×
        </a>
      )
    );
  });
  return <>{chips}</>;
}

function Tally({ messages, uses, keptFrom }: MessageCount): VNode {
  return (
    <span role="status">
      <b>
        {uses === null || uses === messages
          ? plural(messages, 'message')
          : `${plural(uses, 'use')} in ${plural(messages, 'message')}`}
      </b>
      {keptFrom && ` Those before ${minute(keptFrom)} are no longer kept.`}
    </span>
  );
}

export function SearchPage({ scope }: View): VNode {
  const address = currentQuery();
  const { q, user, profane, topic, order } = address;
  const search = {
    ...scope,
    ...Object.fromEntries(FILTERS.map((name) => [name, address[name]])),
    // Chatters are new only to a stream, so the filter ends when a range takes the stream's place.
    chatters: scope.stream && address.chatters,
  };
  const found = useApi<MessageCount>('/api/messages/count', search);
  const results = useRef<HTMLDivElement>(null);
  const isFromFigure = !!address.counted && !!found.data;
  // On a phone the form fills the screen, and someone who tapped a figure came for the messages below it.
  useEffect(() => {
    const top = results.current?.getBoundingClientRect().top ?? 0;
    if (isFromFigure && top > innerHeight * 0.6) scrollBy(0, top - innerHeight * 0.2);
  }, [isFromFigure]);
  // Topics count the sentiment of a message without the topic's own keywords.
  const mood = topic && !address.sentiment ? 'topicSentiment' : 'sentiment';
  return (
    <>
      <Heading title="Search" scope={scope}>
        {scope.from && scope.to
          ? exactPeriod(scope.from, scope.to)
          : 'Find, count and download stored messages.'}
      </Heading>
      <form class="card form inline" role="search" onSubmit={onSubmit((fields) => go(changed(fields)))}>
        <label class="wide">
          Text <input key={q} type="search" name="q" defaultValue={q} maxLength={200} />
        </label>
        <label>
          User{' '}
          <input
            key={user}
            name="user"
            defaultValue={user}
            placeholder="Login or name"
            autocapitalize="none"
          />
        </label>
        <Choice
          label={mood === 'sentiment' ? 'Sentiment' : 'Sentiment on the topic'}
          name={mood}
          chosen={address[mood]}
          options={MOODS.map((mood) => [mood, mood])}
        />
        <Choice
          label="Profanity"
          name="profane"
          chosen={profane}
          options={[
            ['true', 'profane'],
            ['false', 'clean'],
          ]}
        />
        <button class="primary">Search</button>
      </form>
      <Card title="Messages" note={<Chips search={search} />}>
        <div class="note results" ref={results}>
          {found.data && !found.isStale ? (
            <Tally {...found.data} />
          ) : (
            <span aria-busy={!found.error}>{found.error ? 'Not counted' : 'Counting…'}</span>
          )}
          {!user && !found.isStale && !!found.data?.chatters && (
            <span>from {plural(found.data.chatters, 'chatter')}</span>
          )}
          {!user && address.bots !== 'false' && (
            <a href={changed({ bots: false })} title="Leave bots out">
              With bots
            </a>
          )}
          <a href={changed({ order: order === 'oldest' ? null : 'oldest' })} title="Reverse the order">
            {order === 'oldest' ? 'Oldest first' : 'Newest first'} ⇅
          </a>
          {!!found.data?.messages && (
            <a href={withQuery('/api/messages/csv', { ...search, order })} download>
              {found.data.messages > MOST_DOWNLOADED
                ? `Download the first ${count(MOST_DOWNLOADED)}`
                : 'Download CSV'}
            </a>
          )}
        </div>
        <Messages query={{ ...search, order }} />
      </Card>
    </>
  );
}

function Choice({
  label,
  name,
  chosen = '',
  options,
}: {
  label: string;
  name: string;
  chosen?: string;
  options: string[][];
}): VNode {
  return (
    <label>
      {label}
      <select name={name} value={chosen} onChange={(event) => event.currentTarget.form?.requestSubmit()}>
        <option value="">any</option>
        {options.map(([value, text]) => (
          <option value={value}>{text}</option>
        ))}
      </select>
    </label>
  );
}
