import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { isUndated } from '../../../model/undated.js';
import type { Message, Page } from '../../api/shapes.js';
import { useApi, usePages } from '../api.js';
import { score, second } from '../format.js';
import { currentChannel, currentQuery, linkTo, path, withQuery, type Query } from '../location.js';
import { linkToStream } from '../stream.js';
import { Await, Empty } from './card.js';
import { InlineEmote } from './emote.js';

function hueOf(name: string): number {
  return [...name].reduce((hue, letter) => (hue * 31 + letter.codePointAt(0)!) % 360, 0);
}

function Text({ text, emotes }: Message): VNode {
  const byName = new Map(emotes.map((emote) => [emote.name, emote]));
  const words = text
    .split(/(\s+)/)
    .map((word) => (byName.has(word) ? <InlineEmote {...byName.get(word)!} /> : word));
  return <bdi class="text">{words}</bdi>;
}

function Said({ message, children }: { message: Message; children?: ComponentChildren }): VNode {
  const { ts, user, channel, videoId, sentimentLabel: mood } = message;
  return (
    <>
      <div class="said">
        {user ? (
          <a class="user" href={linkTo(path`/user/${user}`)} style={{ '--hue': hueOf(user) }}>
            <bdi>{message.displayName ?? user}</bdi>
          </a>
        ) : (
          message.displayName && <bdi class="user">{message.displayName}</bdi>
        )}{' '}
        <Text {...message} />
      </div>
      <div class="about">
        {message.kind === 'notice' && <span class="tag">notice</span>}
        {message.profane && <span class="tag warning">profane</span>}
        {mood && mood !== 'neutral' && (
          <span class={`tag ${mood}`} title={mood}>
            {score(message.sentiment)}
          </span>
        )}
        {channel && channel !== currentChannel() && (
          <a href={linkTo('/', { channel })}>
            <bdi>#{channel}</bdi>
          </a>
        )}
        {videoId && isUndated(ts) && videoId !== currentQuery().stream && (
          <a href={linkToStream({ channel, id: videoId })}>
            <bdi>Video {videoId}</bdi>
          </a>
        )}
        {children}
        <time dateTime={ts}>{second(ts)}</time>
      </div>
    </>
  );
}

const keyOf = ({ channel, id }: Message): string => `${channel} ${id}`;

/** `isMarked` tells the messages that stand out. */
export function MessageList({
  items,
  isMarked,
}: {
  items: Message[];
  isMarked?(message: Message): boolean;
}): VNode {
  return (
    <ol class="messages">
      {items.map((message) => (
        <li key={keyOf(message)} class={isMarked?.(message) ? 'marked' : undefined}>
          <Said message={message} />
        </li>
      ))}
    </ol>
  );
}

function Conversation({ id, ts, channel }: Message): VNode {
  return (
    <div class="conversation" role="group" aria-label="Conversation">
      <Await from={useApi<{ items: Message[] }>('/api/messages/around', { id, at: ts, channel })}>
        {({ items }) => <MessageList items={items} isMarked={(each) => each.id === id} />}
      </Await>
    </div>
  );
}

/** Results, one of which may be opened on the conversation around it. */
function Results({ items }: { items: Message[] }): VNode {
  const [opened, setOpened] = useState<Message>();
  const isOpen = (message: Message): boolean => opened !== undefined && keyOf(opened) === keyOf(message);
  // In live chat, newer messages would soon push the open one off the end.
  const shown = opened && !items.some(isOpen) ? [...items, opened] : items;
  return (
    <ol class="messages">
      {shown.map((message) => (
        <li key={keyOf(message)}>
          <Said message={message}>
            <button
              class="plain"
              aria-expanded={isOpen(message)}
              onClick={() => setOpened(isOpen(message) ? undefined : message)}
            >
              Context
            </button>
          </Said>
          {isOpen(message) && <Conversation {...message} />}
        </li>
      ))}
    </ol>
  );
}

export function Messages({ from = '/api/messages', query }: { from?: string; query: Query }): VNode {
  const found = usePages<Page<Message>>(from, query);
  return (
    <Await from={found}>
      {({ items }) =>
        items.length > 0 ? (
          <Results key={withQuery(from, found.query)} items={items} />
        ) : (
          <Empty title="No messages match">Try a longer range, or fewer filters.</Empty>
        )
      }
    </Await>
  );
}
