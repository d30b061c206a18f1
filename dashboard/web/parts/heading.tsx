import type { ComponentChildren, VNode } from 'preact';
import { useContext, useEffect, useState } from 'preact/hooks';
import { isUndated } from '../../../model/undated.js';
import type { Page, Stream } from '../../api/shapes.js';
import { ShownStream, StoreStatus, useApi, type View } from '../api.js';
import { clock } from '../format.js';
import { changed, currentChannel, go, withQuery } from '../location.js';
import { isSameStream, streamLabel } from '../stream.js';
import { onSubmit } from './form.js';

const RANGES = ['15m', '1h', '6h', '24h', '7d', '30d', 'all'];

interface Props {
  title: string;
  icon?: ComponentChildren;
  /** With it, the channel and range can be chosen. */
  scope?: View['scope'];
  /** In their place. */
  controls?: ComponentChildren;
  children?: ComponentChildren;
}

export function Heading({ title, icon, scope, controls, children }: Props): VNode {
  const { lastAt } = useContext(StoreStatus) ?? {};
  const stream = useContext(ShownStream);
  const hasNoDates = !!lastAt && isUndated(lastAt);
  const isOffsets = stream ? isUndated(stream.startedAt) : hasNoDates;
  // Ranges that end at the newest message would span videos that have only offsets.
  const ranges = hasNoDates ? [] : RANGES;
  const [isCustom, setCustom] = useState(false);
  useEffect(() => void (document.title = `${title} · chatbeam`), [title]);
  return (
    <>
      <div class="heading">
        <div>
          <h1>
            {icon}
            <bdi>{title}</bdi>
          </h1>
          <p class="muted">{children}</p>
        </div>
        {controls && <div class="controls">{controls}</div>}
        {scope && (
          <div class="controls">
            <ChannelPicker channel={currentChannel()} />
            {stream && <StreamPicker shown={stream} />}
            <div class="segments" role="group" aria-label="Range">
              {(isOffsets || (scope.stream && (scope.from || scope.to))) && (
                <a
                  href={changed({ range: null, from: null, to: null })}
                  aria-current={scope.from || scope.to ? undefined : 'true'}
                >
                  Whole
                </a>
              )}
              {ranges.map((range) => (
                <a
                  href={changed({ range, stream: null, from: null, to: null })}
                  aria-current={scope.range === range ? 'true' : undefined}
                >
                  {range === 'all' ? 'All' : range}
                </a>
              ))}
              <button
                aria-expanded={isCustom}
                aria-current={scope.from || scope.to ? 'true' : undefined}
                onClick={() => setCustom(!isCustom)}
              >
                Custom
              </button>
            </div>
            <div class="segments" role="group" aria-label="Download a report">
              <a href={withQuery('/api/report', scope)} download>
                Report
              </a>
              <a href={withQuery('/api/report', { ...scope, anonymize: true })} download>
                Without names
              </a>
            </div>
          </div>
        )}
      </div>
      {scope && isCustom && (
        <CustomRange key={`${scope.from} ${scope.to} ${isOffsets}`} {...scope} isOffsets={isOffsets} />
      )}
    </>
  );
}

function StreamPicker({ shown }: { shown: Stream }): VNode {
  const channel = currentChannel();
  const { items = [] } = useApi<Page<Stream>>('/api/streams', { channel, limit: 10 }).data ?? {};
  const at = items.findIndex((stream) => isSameStream(stream, shown));
  function choose({ id, channel: own }: Stream): void {
    // An id alone names a stream only while no other channel has the same one.
    const isShared = items.some((other) => other.id === id && other.channel !== own);
    go(changed({ channel: channel || isShared ? own : null, stream: id, from: null, to: null }));
  }
  const labelOf = (stream: Stream): string => streamLabel(stream, !channel);
  return (
    <select
      aria-label="Stream"
      value={at}
      onChange={(event) => choose(items[Number(event.currentTarget.value)])}
    >
      {at < 0 && <option value={-1}>{labelOf(shown)}</option>}
      {items.map((stream, index) => (
        <option key={index} value={index}>
          {labelOf(stream)}
        </option>
      ))}
    </select>
  );
}

export function ChannelPicker({ channel = '' }: { channel?: string }): VNode {
  const names = new Set([channel, ...(useContext(StoreStatus)?.channels ?? [])].sort());
  names.delete('');
  return (
    <select
      aria-label="Channel"
      value={channel}
      onChange={(event) => go(changed({ channel: event.currentTarget.value, stream: null }))}
    >
      <option value="">All channels</option>
      {[...names].map((name) => (
        <option key={name} value={name}>
          #{name}
        </option>
      ))}
    </select>
  );
}

function toLocal(time: string | undefined): string {
  const date = new Date(time ?? NaN);
  if (Number.isNaN(date.getTime())) return '';
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

/** A form's field for a date and time, and one for an offset: how each shows a time, and reads one. */
const DATE_FIELD = {
  attributes: { type: 'datetime-local' },
  show: toLocal,
  read: (local: string): number => new Date(local).getTime(),
};
const OFFSET_FIELD = {
  attributes: {
    pattern: '\\d{1,4}(:[0-5]\\d){1,2}',
    placeholder: 'H:MM:SS',
    title: 'Such as 1:05:30, or 5:30',
  },
  show: (time?: string): string => (time && isUndated(time) ? clock(Date.parse(time) / 1000) : ''),
  read: (offset: string): number =>
    offset.split(':').reduce((sum, part) => sum * 60 + Number(part), 0) * 1000,
};

function CustomRange({ from, to, stream, isOffsets }: View['scope'] & { isOffsets: boolean }): VNode {
  const { attributes, show, read } = isOffsets ? OFFSET_FIELD : DATE_FIELD;
  const toUtc = (typed: string): string => typed && new Date(read(typed)).toISOString();
  return (
    <form
      class="card form inline"
      onSubmit={onSubmit((fields) =>
        go(
          changed({
            range: null,
            stream: isOffsets ? stream : null,
            from: toUtc(fields.from),
            to: toUtc(fields.to),
          }),
        ),
      )}
    >
      <label>
        From <input {...attributes} name="from" defaultValue={show(from)} required />
      </label>
      <label>
        To <input {...attributes} name="to" defaultValue={show(to)} />
      </label>
      <button class="primary">Apply</button>
    </form>
  );
}
