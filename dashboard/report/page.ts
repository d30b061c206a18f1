import { createHash } from 'node:crypto';
import { isUndated } from '../../model/undated.js';
import type { Incident } from '../api/shapes.js';
import { formatOffset, type Highlight } from '../highlights/index.js';
import { activityChart, meter, moodBar, scored, sentimentChart } from './charts.js';
import type { Entry, Ranked, ReportData, Summary, Totals } from './data.js';
import { counted, duration, moment, percent, period, short, whole } from './format.js';
import { Markup, markup } from './html.js';
import { STYLE } from './style.js';

const POLICY = `default-src 'none'; style-src 'sha256-${createHash('sha256').update(STYLE).digest('base64')}'; base-uri 'none'; form-action 'none'`;

const OFFSET_WORDS = { video: 'into the video', stream: 'into the stream', chat: 'after chat began' };

const LONGEST_LABEL = 120;

/** Text from chat, which cannot turn the direction of what surrounds it. */
function label(text: string): Markup {
  const characters = [...text];
  return markup`<bdi>${characters.length > LONGEST_LABEL ? `${characters.slice(0, LONGEST_LABEL).join('')}…` : text}</bdi>`;
}

function section(title: string, note: string | Markup, body: Markup): Markup {
  return markup`<section><h2>${title}</h2><p class="note">${note}</p>${body}</section>\n`;
}

function titleOf({ totals, rankings: { channels }, isAnonymous }: ReportData): string {
  if (totals.channels > 1) return counted(totals.channels, 'channel');
  return !isAnonymous && channels[0]?.count === totals.messages ? channels[0].name : 'What chat said';
}

const figure = (count: number): string => (count < 1_000_000 ? whole(count) : short(count));

/** The totals, with `more` figures before the mood. */
function figuresOf(totals: Totals | Summary, ...more: (string[] | false)[]): Markup {
  const figures = [
    ['messages, with bots', figure(totals.messages)],
    ['chatters', figure(totals.chatters)],
    ...more,
    scored(totals) > 0 && ['positive', percent(totals.positive / scored(totals))],
  ];
  return markup`<dl>${figures.map((each) => each && markup`<div><dt>${each[0]}</dt><dd>${each[1]}</dd></div>`)}</dl>`;
}

/** `place` is its number among several parts. */
function header(data: ReportData, place?: number): Markup {
  const { totals, buckets, bucketMs } = data;
  const figures = figuresOf(totals, totals.emotes > 0 && ['emotes used', figure(totals.emotes)], [
    `per ${duration(bucketMs)} at the peak`,
    figure(Math.max(...buckets.map(({ messages }) => messages))),
  ]);
  return markup`<header id="part-${place ?? 1}"><p class="kicker">${place ? `Part ${place}` : 'Chat report'}</p><h1>${label(titleOf(data))}</h1>
    <p>${data.subject !== null && markup`${label(data.subject)} · `}${period(totals.began, totals.ended)}</p>
    ${figures}</header>`;
}

function ranking<Item extends Ranked>(
  title: string,
  note: string,
  items: Item[],
  barOf = ({ count }: Item): Markup => meter(count / items[0].count),
): Markup | false {
  const rows = items.map(
    (item) =>
      markup`<li><div class="row">${label(item.name)} <span>${whole(item.count)}</span></div>${barOf(item)}</li>`,
  );
  return items.length > 0 && section(title, note, markup`<ol class="ranking">${rows}</ol>`);
}

function highlightCard(highlight: Highlight, totals: Totals): Markup {
  const { rank, channel, start, offset, offsetFrom, link, users, peak, baseline, emotes, mood, title } =
    highlight;
  const time = markup`<b>${formatOffset(offset)}</b>`;
  const rise = baseline >= 1 ? `, ${(peak / baseline).toFixed(1)}× usual` : '';
  return markup`<li><div class="row">${link ? markup`<a href="${link}" rel="noreferrer">${time}</a>` : time} <span>#${rank}</span></div>
    <p class="note">${OFFSET_WORDS[offsetFrom]}${!isUndated(start) && ` · ${moment(Date.parse(start), totals)}`}${totals.channels > 1 && channel && markup` · ${label(channel)}`}</p>
    ${title !== null && markup`<p><b>${label(title)}</b></p>`}
    <p>${mood && markup`<span class="key ${mood}">${mood}</span> `}${counted(users, 'chatter')}${rise}</p>
    <p>${emotes.map(({ emote }) => markup`<span class="chip">${label(emote)}</span> `)}</p></li>`;
}

function highlights({ highlights: found, totals }: ReportData): Markup | false {
  const cards = found.toSorted((a, b) => a.rank - b.rank).map((each) => highlightCard(each, totals));
  const note = 'The moments when chat erupted, strongest first';
  return found.length > 0 && section('Highlights', note, markup`<ol class="moments">${cards}</ol>`);
}

function alerts(incidents: Incident[], totals: Totals): Markup | false {
  const rows = incidents.map(
    ({
      name,
      groupKey,
      firstAt,
      windowStart,
      messages,
      users,
    }) => markup`<tr><td><b>${label(name)}</b> ${label(groupKey)}</td>
      <td>${moment(Date.parse(firstAt ?? windowStart), totals)}</td><td>${users === null && 'at least '}${whole(messages)}</td>
      <td>${users !== null && whole(users)}</td></tr>`,
  );
  const table = markup`<table><tr><th>Rule</th><th>Began</th><th>Messages</th><th>Users</th></tr>${rows}</table>`;
  return incidents.length > 0 && section('Alerts', 'The largest bursts that rules caught', table);
}

function audience({ audience: found }: ReportData): Markup | false {
  if (!found) return false;
  const { viewers, raids, payments } = found;
  const figures: [string, number][] = [
    ['new chatters', found.newChatters],
    ['returning chatters', found.returningChatters],
    ['first messages', found.firstMessages],
    ['viewers at the peak', viewers.reduce((most, each) => Math.max(most, each.viewers), 0)],
    ['subscriptions', found.subscriptions],
    ['gifts', found.gifts],
    [
      `viewers from ${counted(raids.length, 'raid')}`,
      raids.reduce((sum, raid) => sum + (raid.viewers ?? 0), 0),
    ],
    ['bits', found.bits],
    ...payments.map(({ currency, amount }): [string, number] => [`${currency} paid`, amount]),
  ];
  const shown = figures.map(
    ([name, count]) => count > 0 && markup`<div><dt>${name}</dt><dd>${whole(count)}</dd></div>`,
  );
  return section(
    'Audience',
    'New chatters have no earlier stored message in the channel',
    markup`<dl>${shown}</dl>`,
  );
}

/** A section with nothing to show is left out. */
function part(data: ReportData, place?: number): Markup {
  const { totals, rankings, topics } = data;
  const hashtags = rankings.hashtags.map(({ name, count }) => ({ name: `#${name}`, count }));
  const per = `per ${duration(data.bucketMs)}`;
  const legend = data.highlights.length > 0 && markup` &nbsp; <span class="key hot">highlight</span>`;
  return markup`${header(data, place)}
    ${section('Activity', markup`Messages ${per}${legend}`, activityChart(data))}
    ${audience(data)}
    ${highlights(data)}
    ${scored(totals) > 0 && section('Mood', `Average sentiment ${per}`, markup`${sentimentChart(data)}${moodBar(totals)}`)}
    <div class="columns">
    ${ranking('Top emotes', 'Times used', rankings.emotes)}
    ${ranking('Top chatters', 'Messages sent', rankings.chatters)}
    ${ranking('Hashtags', 'Times used', hashtags)}
    ${totals.channels > 1 && ranking('Channels', 'Messages', rankings.channels)}
    ${ranking('Phrases', 'Matches', rankings.phrases)}
    ${ranking('Topics', 'Messages, and their mood', topics, (topic) => (scored(topic) > 0 ? moodBar(topic) : meter(topic.count / topics[0].count)))}
    </div>
    ${alerts(data.alerts, totals)}`;
}

function contents(entries: Entry[]): Markup {
  const rows = entries.map(({ name, channel, began, ended, messages, data }, at) => {
    const title = data ? markup`<a href="#part-${at + 1}">${label(name)}</a>` : label(name);
    return markup`<tr><td>${at + 1}. <b>${title}</b> ${channel !== null && label(channel)}</td>
      <td>${period(began, ended)}</td><td>${whole(messages)}</td></tr>`;
  });
  const note = entries.every(({ data }) => data)
    ? 'Each has its own charts, highlights and rankings'
    : 'The busiest are shown in full. For another video, make a report of that stream';
  return section(
    'Parts',
    note,
    markup`<table><tr><th>Part</th><th>When</th><th>Messages</th></tr>${rows}</table>`,
  );
}

/** One page that needs no other file, no network and no script. */
function page(title: string, isAnonymous: boolean, body: Markup): string {
  return markup`<!doctype html>
    <html lang="en"><head><meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy" content="${new Markup(POLICY)}">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>Chat report: ${title}</title><style>${new Markup(STYLE)}</style></head>
    <body><main>${body}</main><footer>Made with chatbeam. Dates and times are in UTC. Messages, the peak, moods, channels and topics include bots. The other figures leave known bots out.
    ${isAnonymous && 'Names have been removed.'}</footer></body></html>\n`.text;
}

export function renderReport(data: ReportData): string {
  return page(titleOf(data), data.isAnonymous, part(data));
}

export function renderParts(summary: Summary, entries: Entry[]): string {
  const title =
    summary.channels > 1 ? counted(summary.channels, 'channel') : (summary.channel ?? 'What chat said');
  const body = markup`<header><p class="kicker">Chat report</p><h1>${label(title)}</h1>
    <p>The totals of ${counted(entries.length, 'part')}</p>${figuresOf(summary)}</header>
    ${contents(entries)}${entries.map(({ data }, at) => data && part(data, at + 1))}`;
  return page(title, summary.isAnonymous, body);
}
