// The rules that `reprocess` was given, and those in the stored messages that it was not.
import type { StepHost } from '../beam/host.js';
import type { StepPayload } from '../beam/step-definition.js';
import { parseAlertTag } from '../model/alert-tag.js';
import type { RuleSet } from '../model/rules.js';
import { during, Sql, sql } from '../model/sql.js';
import type { Period } from '../sinks/read-back.js';
import { ALERT_TABLE } from '../transforms/alerts/index.js';
import { PHRASE_TABLE } from '../transforms/phrases/index.js';
import { RuleFeed, type RuleKind } from '../transforms/rules/feed.js';
import type { RuleTableOptions } from '../transforms/rules/options.js';
import { TOPIC_TABLE } from '../transforms/topics/index.js';
import type { Archive } from './archive.js';

type Named = { name: string };

interface Kind {
  noun: string;
  step: string;
  table: RuleKind<Named, unknown>;
  /** The column of `messages` that has its results. */
  list: string;
}

export const RULE_KINDS = {
  phrases: { noun: 'phrase', step: 'chatbeam.phrases', table: PHRASE_TABLE, list: 'phrases' },
  topics: { noun: 'topic', step: 'chatbeam.topics', table: TOPIC_TABLE, list: 'topics' },
  alerts: { noun: 'alert rule', step: 'chatbeam.alerts.tag', table: ALERT_TABLE, list: 'alert_tags' },
} satisfies Record<keyof RuleSet, Kind>;

/** The rules of some steps and of their tables. A kind is left out if the steps leave its results alone. */
export async function givenRules(
  steps: readonly StepPayload[],
  context: Omit<StepHost, 'onClose'>,
): Promise<RuleSet> {
  const given: Record<string, Named[]> = {};
  for (const [kind, { step, table }] of Object.entries<Kind>(RULE_KINDS)) {
    for (const { options } of steps.filter(({ name }) => name === step)) {
      const { rules = [], ...tables } = options as RuleTableOptions & { rules?: Named[] };
      const feed = await RuleFeed.start(table, rules, tables, context);
      feed.stop();
      if (feed.rules.length > 0 || kind !== 'topics') (given[kind] ??= []).push(...feed.rules);
    }
  }
  return given;
}

/** A rule whose results would be taken off stored messages. */
export interface Removal {
  kind: string;
  name: string;
  matches: number;
}

export async function removals(archive: Archive, period: Period, given: RuleSet): Promise<Removal[]> {
  const found = new Map<string, Removal>();
  for (const [key, rules] of Object.entries<readonly Named[]>({ ...given })) {
    const { noun: kind, list } = RULE_KINDS[key as keyof RuleSet];
    // A tag's first line is its rule, and the rest its group.
    const head = key === 'alerts' ? sql`SUBSTR(item, 1, STRPOS(item, ${'\n'}))` : sql`item`;
    const items = new Sql(({ joinItems }) => joinItems(`m.${list}`, 'item'));
    const rows = await archive.query(sql`
      SELECT ${head} AS head, COUNT(*) AS matches FROM messages AS m ${items}
      WHERE ${during('m.ts', period)} GROUP BY 1 ORDER BY 1`);
    for (const row of rows) {
      const name = key === 'alerts' ? parseAlertTag(String(row.head))?.name : String(row.head);
      if (name === undefined || rules.some((rule) => rule.name === name)) continue;
      const earlier = found.get(`${kind} ${name}`)?.matches ?? 0;
      found.set(`${kind} ${name}`, { kind, name, matches: earlier + Number(row.matches) });
    }
  }
  return [...found.values()];
}
