import type { ComponentChildren, VNode } from 'preact';
import { useContext, useEffect, useState } from 'preact/hooks';
import { StoreStatus, type View } from '../api.js';
import { changed, go, withQuery } from '../location.js';
import { onSubmit } from './form.js';

const RANGES = ['15m', '1h', '6h', '24h', '7d', '30d', 'all'];

interface Props {
  title: string;
  icon?: ComponentChildren;
  /** With it, the channel and range can be chosen. */
  scope?: View['scope'];
  children?: ComponentChildren;
}

export function Heading({ title, icon, scope, children }: Props): VNode {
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
        {scope && (
          <div class="controls">
            <ChannelPicker channel={scope.channel} />
            <div class="segments" role="group" aria-label="Range">
              {RANGES.map((range) => (
                <a
                  href={changed({ range, from: null, to: null })}
                  aria-current={scope.range === range ? 'true' : undefined}
                >
                  {range === 'all' ? 'All' : range}
                </a>
              ))}
              <button
                aria-expanded={isCustom}
                aria-current={scope.range ? undefined : 'true'}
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
      {scope && isCustom && <CustomRange key={`${scope.from} ${scope.to}`} {...scope} />}
    </>
  );
}

function ChannelPicker({ channel = '' }: { channel?: string }): VNode {
  const names = new Set([channel, ...(useContext(StoreStatus)?.channels ?? [])].sort());
  names.delete('');
  return (
    <select
      aria-label="Channel"
      value={channel}
      onChange={(event) => go(changed({ channel: event.currentTarget.value }))}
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

function CustomRange({ from, to }: View['scope']): VNode {
  const toUtc = (local: string): string => local && new Date(local).toISOString();
  return (
    <form
      class="card form inline"
      onSubmit={onSubmit((fields) =>
        go(changed({ range: null, from: toUtc(fields.from), to: toUtc(fields.to) })),
      )}
    >
      <label>
        From <input type="datetime-local" name="from" defaultValue={toLocal(from)} required />
      </label>
      <label>
        To <input type="datetime-local" name="to" defaultValue={toLocal(to)} />
      </label>
      <button class="primary">Apply</button>
    </form>
  );
}
