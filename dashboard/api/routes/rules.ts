import { Type, type Static, type TObject } from '@sinclair/typebox';
import { alertTag } from '../../../model/alert-tag.js';
import { ChatbeamError } from '../../../model/errors.js';
import { LAST_TIME } from '../../../model/message.js';
import {
  alertRuleOfRow,
  checkAlertRules,
  phraseRuleOfRow,
  topicRuleOfRow,
  type AlertRule,
  type PhraseRule,
  type RuleSet,
  type TopicRule,
} from '../../../model/rules.js';
import { compilePhrases } from '../../../transforms/phrases/index.js';
import { checkTopics } from '../../../transforms/topics/rules.js';
import { COUNTED } from '../../filters.js';
import { sql, type Sql, type Store } from '../../store.js';
import type { Scalar } from '../../../model/sql.js';
import type { Context } from '../context.js';
import { findIncidents } from '../incidents.js';
import { pageClause, toPage } from '../paging.js';
import { PAGING, RANGE, SCOPE, text } from '../parameters.js';
import { previewAlerts, previewPhrase, previewTopic } from '../previews.js';
import { HttpError, route, type Route } from '../route.js';
import type { RuleJobs } from '../rule-jobs.js';
import { resolveScope, within, type Scope } from '../scope.js';
import * as shapes from '../shapes.js';

type Row = Record<string, unknown>;
type Found = shapes.RuleJob['found'];

const MOST_INCIDENTS = 500;

interface RuleTable<Rule extends { name: string }> {
  name: string;
  noun: string;
  kind: keyof RuleSet;
  shapes: { given: TObject; stored: TObject; preview: TObject };
  /** Each throws a `ChatbeamError` for a rule that a run would leave out. */
  check(given: unknown): Rule;
  fromRow(row: Row): Rule;
  toRow(rule: Rule): Record<string, Scalar>;
  preview(context: Context, scope: Scope, rule: Rule): Promise<Static<TObject>>;
  /** What the stored results of a scope hold of a rule. */
  count(context: Context, scope: Scope, rule: Rule): Promise<Found>;
}

/** Counts the messages whose list column has a rule's name. */
function countIn(list: Sql): RuleTable<{ name: string }>['count'] {
  return async (context, scope, { name }) => {
    const [row] = await context.store.query<{ matched: number }>(sql`
      SELECT COUNT(*) AS matched FROM messages
      WHERE ${sql.and(COUNTED, within(context, scope), context.store.dialect.listHas(list, name))}`);
    return { count: row?.matched ?? 0, hasMore: false };
  };
}

async function countIncidents(context: Context, scope: Scope, rule: AlertRule): Promise<Found> {
  const tagPrefix = alertTag({ ...rule, slide: rule.slide ?? rule.length, groupKey: '' });
  const { items, next } = await findIncidents(context, scope, { tagPrefix }, { limit: MOST_INCIDENTS });
  return { count: items.length, hasMore: next !== null };
}

function checkPhrase(given: unknown): PhraseRule {
  compilePhrases([given as PhraseRule]);
  return given as PhraseRule;
}

const PHRASES: RuleTable<PhraseRule> = {
  name: 'phrases',
  noun: 'phrase',
  kind: 'phrases',
  shapes: { given: shapes.NewPhrase, stored: shapes.Phrase, preview: shapes.Preview },
  check: checkPhrase,
  fromRow: (row) => checkPhrase(phraseRuleOfRow(row)),
  toRow: ({ name, regex, channel = null, logMessage = false }) => ({
    name,
    regex,
    channel_filter_regex: channel,
    log_message: logMessage,
  }),
  preview: previewPhrase,
  count: countIn(sql`phrases`),
};

function checkTopic(given: unknown): TopicRule {
  const rule = given as TopicRule;
  checkTopics([rule]);
  if (rule.keywords.some((keyword) => keyword.includes(',')))
    throw new ChatbeamError(
      `Topic "${rule.name}" has a keyword with a comma. Give its parts as keywords of their own.`,
    );
  return rule;
}

const TOPIC_RULES: RuleTable<TopicRule> = {
  name: 'topic_rules',
  noun: 'topic',
  kind: 'topics',
  shapes: { given: shapes.NewTopicRule, stored: shapes.TopicRule, preview: shapes.Preview },
  check: checkTopic,
  fromRow: (row) => checkTopic(topicRuleOfRow(row)),
  toRow: ({ name, keywords }) => ({ name, keywords: keywords.join(',') }),
  preview: previewTopic,
  count: countIn(sql`topics`),
};

const ALERT_RULES: RuleTable<AlertRule> = {
  name: 'alert_rules',
  noun: 'alert rule',
  kind: 'alerts',
  shapes: { given: shapes.NewAlertRule, stored: shapes.AlertRule, preview: shapes.AlertPreview },
  check: (given) => checkAlertRules([given as AlertRule])[0],
  fromRow: alertRuleOfRow,
  toRow: ({ name, filter = {}, groupBy = [], length, slide = null, count, distinctUsers }) => ({
    name,
    filter: JSON.stringify(filter),
    group_by: groupBy.join(',') || null,
    length,
    slide,
    count,
    // A table that an earlier release made may lack the column.
    ...(distinctUsers && { distinct_users: true }),
  }),
  preview: previewAlerts,
  count: countIncidents,
};

/** Gives `otherwise` the reason why a rule is bad. */
function checked<Result>(read: () => Result, otherwise: (problem: string) => Result): Result {
  try {
    return read();
  } catch (error) {
    if (error instanceof ChatbeamError) return otherwise(error.message);
    throw error;
  }
}

function refuse(problem: string): never {
  throw new HttpError(400, problem);
}

function editable({ rules }: Context): Store {
  if (rules.isEditable) return rules;
  throw new HttpError(
    405,
    `${rules.name} is read-only here. Edit rules in chatbeam.yaml, or name their store with --rules-from.`,
  );
}

function jobsOf({ jobs, store }: Context): RuleJobs {
  if (jobs) return jobs;
  throw new HttpError(
    405,
    `The messages of ${store.name} cannot be changed from here. Use \`chatbeam reprocess --add\`.`,
  );
}

function routesOf<Rule extends { name: string }>(table: RuleTable<Rule>): Route[] {
  const {
    noun,
    shapes: { given, stored, preview },
  } = table;
  const [path, relation] = [`/${table.name}`, sql.raw(table.name)];
  const named = { name: text(`The ${noun}'s name.`, 1000) };
  const switched = Type.Object({ enabled: Type.Boolean() }, { additionalProperties: false });
  const present = (row: Row): Row => ({
    ...checked<object>(
      () => table.fromRow(row),
      (problem) => ({ problem }),
    ),
    name: row.name,
    enabled: row.enabled !== false,
  });
  async function rowsOf(rules: Store, clauses: Sql): Promise<Row[]> {
    // A ledger of an earlier release gets its newer tables when it is next written to.
    const isMade = sql`SELECT 1 FROM duckdb_tables() WHERE table_name = ${table.name}`;
    if (!rules.isEditable || (rules.kind === 'duckdb' && (await rules.query(isMade)).length === 0)) return [];
    return rules.query(sql`SELECT * FROM ${relation} ${clauses}`);
  }
  const jobKey = (name: unknown): string => `${table.name} ${String(name)}`;
  const missing = (name: string): HttpError =>
    new HttpError(404, `There is no ${noun} named "${name}".`, 'name');
  async function change(context: Context, name: string, statement: Sql): Promise<void> {
    const changed = await editable(context).execute(sql`${statement} WHERE name = ${name}`);
    if (changed === 0) throw missing(name);
  }

  return [
    route(
      {
        path,
        summary: `The ${noun}s in the table ${table.name}`,
        parameters: PAGING,
        answer: shapes.pageOf(stored),
      },
      async ({ rules, jobs }, paging) => {
        const rows = await rowsOf(rules, sql`ORDER BY name ${pageClause(paging)}`);
        return toPage(
          rows.map((row) => ({ ...present(row), job: jobs?.get(jobKey(row.name)) })),
          paging,
        );
      },
    ),

    route(
      { method: 'POST', path, summary: `Create a new ${noun}`, body: given, answer: stored },
      async (context, _, body) => {
        const row = table.toRow(checked(() => table.check(body), refuse));
        const added = await editable(context).execute(
          sql`INSERT INTO ${relation} (${sql.join(Object.keys(row).map(sql.column))}) VALUES ${Object.values(row)} ON CONFLICT DO NOTHING`,
        );
        if (added === 0)
          throw new HttpError(
            409,
            `Another ${noun} is named "${String(row.name)}". Choose another name.`,
            'name',
          );
        return present(row);
      },
    ),

    route(
      {
        method: 'POST',
        path: `${path}/preview`,
        summary: `Try a new ${noun} on the newest 10,000 messages of a range`,
        parameters: SCOPE,
        body: given,
        answer: preview,
      },
      async (context, query, body) =>
        table.preview(
          context,
          await resolveScope(context, query),
          checked(() => table.check(body), refuse),
        ),
    ),

    route(
      {
        method: 'PATCH',
        path: `${path}/:name`,
        summary: `Pause or resume one ${noun}`,
        parameters: named,
        body: switched,
        answer: switched,
      },
      async (context, { name }, { enabled }) => {
        await change(context, name, sql`UPDATE ${relation} SET enabled = ${enabled}`);
        return { enabled };
      },
    ),

    route(
      {
        method: 'DELETE',
        path: `${path}/:name`,
        summary: `Delete one ${noun}`,
        parameters: named,
        answer: Type.Object({ deleted: Type.String() }),
      },
      async (context, { name }) => {
        await change(context, name, sql`DELETE FROM ${relation}`);
        context.jobs?.drop(jobKey(name));
        return { deleted: name };
      },
    ),

    route(
      {
        method: 'POST',
        path: `${path}/:name/job`,
        summary: `Start applying one ${noun} to the stored messages of a range. Its \`job\` in the list tells the progress`,
        parameters: { ...named, ...RANGE },
        answer: shapes.RuleJob,
      },
      async (context, { name, ...range }) => {
        const jobs = jobsOf(context);
        const [row] = await rowsOf(context.rules, sql`WHERE name = ${name}`);
        if (!row) throw missing(name);
        const rule = checked(() => table.fromRow(row), refuse);
        const { from = 0, to = LAST_TIME + 1 } = await resolveScope(context, range);
        const count = (): Promise<Found> => table.count(context, { from, to }, rule);
        return jobs.start(jobKey(name), { [table.kind]: [rule] }, { from, to }, count);
      },
    ),

    route(
      {
        method: 'DELETE',
        path: `${path}/:name/job`,
        summary: `Stop applying one ${noun}. The messages that it has changed stay changed`,
        parameters: named,
        answer: Type.Object({ stopped: Type.String() }),
      },
      async (context, { name }) => {
        jobsOf(context).stop(jobKey(name));
        return { stopped: name };
      },
    ),
  ];
}

export const RULE_ROUTES = [...routesOf(PHRASES), ...routesOf(TOPIC_RULES), ...routesOf(ALERT_RULES)];
