import type { VNode } from 'preact';
import type { Audience as Found, Stream } from '../../api/shapes.js';
import { useApi } from '../api.js';
import { count, minute, money, percent, plural } from '../format.js';
import { linkToChatters, linkToEvents, linkToMostViewed, queryOf } from '../stream.js';
import { Await, Card, Figure, Table } from './card.js';
import { Chart } from './chart.js';
import { Bars } from './ranking.js';

const MINUTE = 60_000;
const SHOWN = 12;

const tierName = (tier: string): string => (tier === 'prime' ? 'Prime' : `tier ${tier}`);

function Figures({ found, stream }: { found: Found; stream: Stream }): VNode {
  const { chatters, newChatters, returningChatters, firstMessages, subscriptions, gifts, bits } = found;
  const figure = (label: string, value: string, note: string, href: string | false): VNode => (
    <div>
      <dt>{label}</dt>
      <dd>
        <strong>
          <Figure href={href}>{value}</Figure>
        </strong>
        <div class="note">{note}</div>
      </dd>
    </div>
  );
  const events = (event: string): string => linkToEvents(stream, event);
  const tiers = found.tiers.map((tier) => `${count(tier.count)} ${tierName(tier.name)}`).join(', ');
  return (
    <dl class="figures">
      {figure(
        'New chatters',
        count(newChatters),
        'In no earlier stored chat',
        newChatters > 0 && linkToChatters(stream, 'new'),
      )}
      {figure(
        'Returning chatters',
        count(returningChatters),
        `${percent(returningChatters, chatters)} of chatters`,
        returningChatters > 0 && linkToChatters(stream, 'returning'),
      )}
      {firstMessages > 0 &&
        figure('First messages', count(firstMessages), 'As Twitch marks them', events('first'))}
      {subscriptions > 0 && figure('Subscriptions', count(subscriptions), tiers, events('subscription'))}
      {gifts > 0 && figure('Gifts', count(gifts), 'Subscriptions for others', events('gift'))}
      {bits > 0 && figure('Bits', count(bits), 'Cheered', events('bits'))}
      {found.payments.map((paid) =>
        figure('Paid', money(paid.amount, paid.currency), plural(paid.count, 'message'), events('paid')),
      )}
    </dl>
  );
}

/** A minute that was not polled is a gap in the line. */
function Viewers({ viewers, stream }: Pick<Found, 'viewers'> & { stream: Stream }): VNode {
  const byMinute = new Map(viewers.map((each) => [Math.floor(Date.parse(each.ts) / MINUTE), each.viewers]));
  const polled = [...byMinute.keys()];
  const minutes = Array.from({ length: polled.at(-1)! - polled[0] + 1 }, (_, at) => polled[0] + at);
  const iso = (at: number): string => new Date(at * MINUTE).toISOString();
  const values = minutes.map((at) => byMinute.get(at) ?? null);
  const peak = viewers.reduce((most, each) => Math.max(most, each.viewers), 0);
  return (
    <Card
      title="Viewers"
      note={<Figure href={linkToMostViewed(stream, viewers)}>{count(peak)} at the peak</Figure>}
    >
      <Chart
        label="Viewers over time"
        height={170}
        points={minutes.map((at) => ({ ts: iso(at) }))}
        {...{ bucketSeconds: 60, from: iso(minutes[0]), to: iso(minutes.at(-1)! + 1) }}
        lines={[{ label: 'Viewers', colour: 'series-2', values, behind: queryOf(stream) }]}
      />
    </Card>
  );
}

/** Who came to a stream, and what they gave. What its source did not tell is left out. */
export function Audience({ stream }: { stream: Stream }): VNode {
  const behind = queryOf(stream);
  const audience = useApi<Found>('/api/stream/audience', behind);
  const { viewers = [], badges = [], raids = [] } = audience.data ?? {};
  return (
    <>
      <Card title="Audience" note="Of the whole stream, without bots">
        <Await from={audience}>{(found) => <Figures found={found} stream={stream} />}</Await>
      </Card>
      {viewers.length > 0 && <Viewers viewers={viewers} stream={stream} />}
      {badges.length + raids.length > 0 && (
        <div class="grid">
          {badges.length > 0 && (
            <Card title="Badges" note="Chatters who wore each">
              <Bars kind="badges" items={badges.slice(0, SHOWN)} behind={{ ...behind, bots: false }} />
            </Card>
          )}
          {raids.length > 0 && (
            <Card title="Raids" note={<a href={linkToEvents(stream, 'raid')}>Read all</a>}>
              <Table
                columns={['From', 'Viewers']}
                rows={raids.slice(0, SHOWN).map(({ ts, user, viewers }) => [
                  <>
                    <bdi>{user ?? 'Someone'}</bdi>
                    <div class="note">{minute(ts)}</div>
                  </>,
                  <Figure href={linkToEvents(stream, 'raid', user)}>
                    {viewers === null ? '–' : count(viewers)}
                  </Figure>,
                ])}
              />
            </Card>
          )}
        </div>
      )}
    </>
  );
}
