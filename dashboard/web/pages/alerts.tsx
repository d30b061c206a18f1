import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Incident, Page } from '../../api/shapes.js';
import { request, useAction, usePages, type View } from '../api.js';
import { changed, currentChannel, currentQuery, linkToMessages } from '../location.js';
import { BurstFacts, Group } from '../parts/burst.js';
import { Await, Card, Empty, Failure } from '../parts/card.js';
import { Heading } from '../parts/heading.js';
import { Messages } from '../parts/messages.js';
import { ALERT_RULES, PHRASES } from '../parts/rule-kinds.js';
import { Rules } from '../parts/rules.js';

export function AlertsPage(view: View): VNode {
  const { scope, status } = view;
  const dismissed = currentQuery().dismissed === 'true';
  const alerts = usePages<Page<Incident>>('/api/incidents', { ...scope, dismissed, limit: 8 });
  const toggle = (
    <a href={changed({ dismissed: dismissed ? null : true })}>
      {dismissed ? 'Show open alerts' : 'Show dismissed'}
    </a>
  );
  return (
    <>
      <Heading title="Alerts and phrases" scope={scope}>
        A burst is one alert, and bots count too. A run applies new rules to new messages within a minute.
      </Heading>
      <Card
        title={dismissed ? 'Dismissed alerts' : 'Open alerts'}
        note={status.canDismiss ? toggle : 'BigQuery is read-only here, so alerts cannot be dismissed'}
      >
        <Await from={alerts}>
          {({ items }) =>
            items.length === 0 ? (
              <Empty title="None in this range">
                An alert appears when enough messages pass one of the rules below.
              </Empty>
            ) : (
              items.map((alert) => (
                <Fired
                  key={`${alert.windowStart} ${alert.tag}`}
                  alert={alert}
                  onChange={status.canDismiss ? alerts.reload : undefined}
                />
              ))
            )
          }
        </Await>
      </Card>
      <div class="grid">
        <Rules kind={ALERT_RULES} {...view} />
        <Rules kind={PHRASES} {...view} />
      </div>
    </>
  );
}

function Fired({ alert, onChange }: { alert: Incident; onChange?: () => void }): VNode {
  const { key, tag, name, groupKey, windowStart, windowEnd, dismissed } = alert;
  const behind = {
    channel: currentChannel(),
    stream: currentQuery().stream,
    tag,
    from: windowStart,
    to: windowEnd,
  };
  const [isOpen, setOpen] = useState(false);
  const { run, error, isBusy } = useAction();
  const toggle = (): void =>
    run(() => request('/api/alerts', 'PATCH', { key, dismissed: !dismissed }).then(onChange));
  return (
    <article class="entry">
      <div>
        <strong>
          <bdi>{name}</bdi>
        </strong>{' '}
        <Group name={groupKey} />
        <BurstFacts burst={alert} href={linkToMessages(behind)} />
      </div>
      <div class="row">
        <button aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
          Messages
        </button>
        {onChange && (
          <button disabled={isBusy} onClick={toggle}>
            {dismissed ? 'Restore' : 'Dismiss'}
          </button>
        )}
      </div>
      {error && <Failure message={error} />}
      {isOpen && <Messages query={{ ...behind, counted: true, order: 'oldest', limit: 5 }} />}
    </article>
  );
}
