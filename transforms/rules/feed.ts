import { storeOf, type StepContext } from '../../beam/host.js';
import { isError } from '../../clients/bigquery-errors.js';
import { NoStoreError, openSql, querySql } from '../../clients/sql.js';
import { ChatbeamError, describeError } from '../../model/errors.js';
import { defaultOf } from '../../model/options.js';
import { objectsOf } from '../../model/page.js';
import { withoutSecrets } from '../../model/urls.js';
import { RULE_TABLE_OPTIONS, type RuleTableOptions } from './options.js';

export interface RuleKind<Rule, Compiled> {
  table: 'phrases' | 'topic_rules' | 'alert_rules';
  /** Whether a store may lack the table, which an earlier release did not make. */
  isOptional?: boolean;
  /** Throws if the row is a bad rule. */
  parse(row: Record<string, unknown>): Rule;
  compile(rules: Rule[]): Compiled;
}

type RuleRow = Record<string, unknown>;

/** The rules that were given, with those of a table as it changes. A bad row is reported, and the rest go on. */
export class RuleFeed<Rule extends { name: string }, Compiled> {
  /** The rules in force, and the same compiled. */
  rules: readonly Rule[];
  current: Compiled;
  private rowsText = '[]';
  private problems = new Set<string>();
  private isDown = false;
  private isStopped = false;
  private timer: NodeJS.Timeout | undefined;

  private constructor(
    private readonly kind: RuleKind<Rule, Compiled>,
    private readonly given: readonly Rule[],
    private readonly options: RuleTableOptions,
    private readonly context: StepContext,
  ) {
    this.rules = given;
    this.current = kind.compile([...given]);
  }

  /** Reads the table before any message is handled, and so fails if it cannot: the counts would be short. */
  static async start<Rule extends { name: string }, Compiled>(
    kind: RuleKind<Rule, Compiled>,
    given: readonly Rule[],
    options: RuleTableOptions,
    context: StepContext,
  ): Promise<RuleFeed<Rule, Compiled>> {
    const feed = new RuleFeed(kind, given, options, context);
    const { rulesFrom } = options;
    if (!rulesFrom && !storeOf(context)) return feed;
    try {
      if (rulesFrom) await ensureTables(rulesFrom);
      feed.update(await feed.read());
    } catch (error) {
      throw new ChatbeamError(`Cannot read ${feed.where}: ${describeError(error)}`, { cause: error });
    }
    feed.schedule();
    storeOf(context)?.onRulesChanged?.(() => feed.reload());
    return feed;
  }

  stop(): void {
    this.isStopped = true;
    clearTimeout(this.timer);
  }

  private get where(): string {
    const { rulesFrom } = this.options;
    return `the table ${this.kind.table}${rulesFrom ? ` in ${withoutSecrets(rulesFrom)}` : ''}`;
  }

  private async read(): Promise<RuleRow[]> {
    const { rulesFrom } = this.options;
    const sql = `SELECT * FROM ${this.kind.table} ORDER BY name`;
    if (!rulesFrom) return storeOf(this.context)!.query(sql);
    try {
      return objectsOf(await querySql(rulesFrom, sql));
    } catch (error) {
      const isMissing = error instanceof NoStoreError || isError((error as Error).cause, 'notFound');
      if (this.kind.isOptional && isMissing) return [];
      throw error;
    }
  }

  private schedule(): void {
    if (this.isStopped) return;
    const { reloadInterval = defaultOf(RULE_TABLE_OPTIONS.reloadInterval) } = this.options;
    const interval = Math.min(Math.max(reloadInterval, 10), 2 ** 31 - 1);
    this.timer = setTimeout(() => void this.reload().then(() => this.schedule()), interval).unref();
  }

  private async reload(): Promise<void> {
    try {
      this.update(await this.read());
      this.isDown = false;
    } catch (error) {
      if (this.isDown || this.isStopped) return;
      this.isDown = true;
      this.context.warn(`Cannot read ${this.where}, so its last rules still hold: ${describeError(error)}`);
    }
  }

  private update(rows: RuleRow[]): void {
    const text = JSON.stringify(rows);
    if (text === this.rowsText) return;
    const rules = new Map(this.given.map((rule) => [rule.name, rule]));
    const problems = new Set<string>();
    for (const row of rows.filter(({ enabled }) => enabled !== false)) {
      try {
        const rule = this.kind.parse(row);
        if (rules.has(rule.name)) throw new Error('another rule has its name.');
        rules.set(rule.name, rule);
      } catch (error) {
        problems.add(`Rule "${String(row.name)}" of ${this.where} is left out: ${describeError(error)}`);
      }
    }
    for (const problem of problems) if (!this.problems.has(problem)) this.context.warn(problem);
    this.current = this.kind.compile([...rules.values()]);
    this.rules = [...rules.values()];
    this.problems = problems;
    this.rowsText = text;
  }
}

async function ensureTables(url: string): Promise<void> {
  const store = await openSql(url);
  // A role that may only read cannot create them. If they are missing too, the read says so.
  await store.createRuleTables?.().catch(() => undefined);
  await store.close();
}
