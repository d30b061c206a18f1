import { command } from './command.js';
import { record, T0 } from './workspace.js';

let ids = 0;

/** A message some seconds after `T0`. */
export const said = (second, user, text = 'just chatting', fields = {}) =>
  record(ids++, text, { ts: T0 + Math.round(second * 1000), user, ...fields });

/** A steady chat: a message every `gap` seconds, from forty people in turn. */
export const steady = (from, to, gap = 2, fields = {}) =>
  Array.from({ length: Math.floor((to - from) / gap) }, (_, n) =>
    said(from + n * gap, `regular${n % 40}`, undefined, fields),
  );

/** So many people who each say one thing, within twenty seconds. */
export const eruption = (at, people = 60, text = 'PogChamp amazing', fields = {}) =>
  Array.from({ length: people }, (_, n) => said(at + (n * 20) / people, `fan${n}`, text, fields));

/** Text that would end a constant, or mean something in a pattern, in some store. */
export const AWKWARD_TEXTS = [
  `it's`,
  `'; DELETE FROM phrases; --`,
  '\\',
  `\\'`,
  '"`',
  '%_',
  '$1 ? @x {{projectId}}',
  'a\nb\r',
  '🦦É',
  '/* ',
];

export const MARKUP = `<script>alert("x")</script>`;

/** People's names in every place from which a report could take one. */
export const NAMES = [
  'mirabelle',
  'Zoë星',
  '7700123',
  'absentfriend',
  'did:plc:abc',
  'otter',
  'heron',
  'regular',
  'fan1',
];

const MIRA = { user_id: '7700123', display_name: 'Zoë星' };

export const SHOW = [
  ...steady(0, 1200),
  ...eruption(600, 60, 'PogChamp otterHype amazing'),
  ...steady(0, 1200, 20, { channel: 'heron' }),
  ...Array.from({ length: 30 }, (_, n) =>
    said(
      100 + n,
      'mirabelle',
      `lets go @absentfriend a private remark #speedrun #banmirabelle #zoë星 #absentfriend #x7700123 ${MARKUP}`,
      MIRA,
    ),
  ),
  ...Array.from({ length: 25 }, (_, n) =>
    said(200 + n, null, 'boss fight', { user_id: 'did:plc:abc', channel: 'heron' }),
  ),
  ...Array.from({ length: 50 }, (_, n) => said(300 + n, 'nightbot', 'Kappa')),
  ...AWKWARD_TEXTS.map((text) => said(5, 'tester', text)),
];

const RULES = {
  phrases: [{ name: 'hype', regex: 'lets go' }],
  topics: [
    { name: 'bosses', keywords: ['boss'] },
    { name: 'about Mirabelle', keywords: ['remark'] },
  ],
  alerts: ['user', 'mention', 'text'].map((key) => ({
    name: `${key} flood`,
    groupBy: [key],
    length: 60,
    count: 20,
  })),
};

/** Analyses records into a workspace's store, with the real command. */
export async function analyse(space, records, more = []) {
  space.file('chatbeam.yaml', JSON.stringify(RULES));
  const emotes = space.file('emotes.txt', 'PogChamp\nKappa\nSadge\notterHype\n<script>alert("x")</script>\n');
  const args = ['run', space.file('chat.jsonl', records), '--emotes', emotes, '--offline', ...more];
  const { status, stderr } = await command(args, { cwd: space.folder });
  if (status !== 0) throw new Error(stderr);
}
