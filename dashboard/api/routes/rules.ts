import { Type, type Static, type TObject } from '@sinclair/typebox';
import { ChatbeamError } from '../../../model/errors.js';
import {
  alertRuleOfRow,
  checkAlertRules,
  phraseRuleOfRow,
  type AlertRule,
  type PhraseRule,
} from '../../../model/rules.js';
import { compilePhrases } from '../../../transforms/phrases/index.js';
import { sql, type Sql, type Store } from '../../store.js';
import type { Scalar } from '../../../model/sql.js';
import type { Context } from '../context.js';
import { pageClause, toPage } from '../paging.js';
import { PAGING, SCOPE, text } from '../parameters.js';
import { previewAlerts, previewPhrase } from '../previews.js';
import { HttpError, route, type Route } from '../route.js';
import { resolveScope, type Scope } from '../scope.js';
import * as shapes from '../shapes.js';

type Row = Record<string, unknown>;

interface RuleTable<Rule extends { name: string }> {
  name: string;
  noun: string;
  shapes: { given: TObject; stored: TObject; preview: TObject };
  /** Each throws a `ChatbeamError` for a rule that a run would leave out. */
  check(given: unknown): Rule;
  fromRow(row: Row): Rule;
  toRow(rule: Rule): Record<string, Scalar>;
  preview(context: Context, scope: Scope, rule: Rule): Promise<Static<TObject>>;
}

function checkPhrase(given: unknown): PhraseRule {
  compilePhrases([given as PhraseRule]);
  return given as PhraseRule;
}

const PHRASES: RuleTable<PhraseRule> = {
  name: 'phrases',
  noun: 'phrase',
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
};

const ALERT_RULES: RuleTable<AlertRule> = {
  name: 'alert_rules',
  noun: 'alert rule',
  shapes: { given: shapes.NewAlertRule, stored: shapes.AlertRule, preview: shapes.AlertPreview },
  check: (given) => checkAlertRules([given as AlertRule])[0],
  fromRow: alertRuleOfRow,
  toRow: ({ name, filter = {}, groupBy = [], length, slide = null, count }) => ({
    name,
    filter: JSON.stringify(filter),
    group_by: groupBy.join(',') || null,
    length,
    slide,
    count,
  }),
  preview: previewAlerts,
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
  async function change(context: Context, name: string, statement: Sql): Promise<void> {
    const changed = await editable(context).execute(sql`${statement} WHERE name = ${name}`);
    if (changed === 0) throw new HttpError(404, `There is no ${noun} named "${name}".`, 'name');
  }

  return [
    route(
      {
        path,
        summary: `The ${noun}s in the table ${table.name}`,
        parameters: PAGING,
        answer: shapes.pageOf(stored),
      },
      async ({ rules }, paging) => {
        const statement = sql`SELECT * FROM ${relation} ORDER BY name ${pageClause(paging)}`;
        return toPage(rules.isEditable ? (await rules.query(statement)).map(present) : [], paging);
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
        return { deleted: name };
      },
    ),
  ];
}

export const RULE_ROUTES = [...routesOf(PHRASES), ...routesOf(ALERT_RULES)];
