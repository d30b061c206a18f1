import { ChatbeamError } from '../../model/errors.js';
import { digest } from '../../model/hash.js';
import type { JsonObject } from '../formats/format.js';
import { objectOf, objectsOf } from '../formats/json.js';
import type { Phrase } from '../phrase-filter.js';
import { XError, type XApi } from './api.js';

/** Rules live on the server, shared by all that use the app. Ours are those whose tag starts with this. */
const OUR_TAG = 'chatbeam:';
const MAX_RULES = 1000;
const MAX_RULE_LENGTH = 1024;
const PLAIN_TERM = /^[#@$]?[\p{L}\p{N}\p{M}_]+$/u;

/** A rule for each phrase, narrowed by `operators`. A term that could be read as an operator is quoted. */
export function ruleValues(phrases: readonly Phrase[], operators: string): string[] {
  const narrowing = /\bOR\b/.test(operators) ? `(${operators})` : operators;
  const values = new Set(phrases.map((terms) => `${terms.map(quote).join(' ')} ${narrowing}`.trim()));
  if (values.size === 0) {
    throw new ChatbeamError(
      "X sends only posts that match a phrase. Add some, as in --track 'solar eclipse' '#nasa'.",
    );
  }
  if (values.size > MAX_RULES) {
    throw new ChatbeamError(`X takes ${MAX_RULES} phrases, and there are ${values.size}. Leave some out.`);
  }
  const long = [...values].find((value) => [...value].length > MAX_RULE_LENGTH);
  if (long === undefined) return [...values];
  throw new ChatbeamError(
    `The rule that starts ${JSON.stringify(long.slice(0, 40))} is over X's ${MAX_RULE_LENGTH} characters. Shorten it.`,
  );
}

function quote(term: string): string {
  return PLAIN_TERM.test(term) && !/^(or|and)$/i.test(term) ? term : `"${term.replace(/["\\]/g, '\\$&')}"`;
}

/** Keeps this run's rules on the server, and leaves everybody else's alone. */
export class Rules {
  /** The tag of each value. */
  private readonly wanted: Map<string, string>;
  private readonly tags: Set<unknown>;
  /** The ids of existing rules with a value that we want. X refuses duplicates, so some may not have our tag. */
  private readonly ids = new Set<unknown>();
  private readonly added = new Set<unknown>();
  private hasWritten = false;
  private hasConnected = false;

  constructor(
    private readonly api: XApi,
    values: readonly string[],
  ) {
    this.wanted = new Map(values.map((value) => [value, OUR_TAG + digest(value)]));
    this.tags = new Set(this.wanted.values());
  }

  /** Whether a line of the stream matched a rule of this run. */
  match({ matching_rules: matched }: JsonObject): boolean {
    return objectsOf(matched).some(({ id, tag }) => this.tags.has(tag) || this.ids.has(String(id)));
  }

  /** How many of the app's rules are not chatbeam's, and bring posts that we do not want. */
  async countOthers(): Promise<number> {
    return (await this.list()).filter((rule) => !isOurs(rule) && !this.isWanted(rule)).length;
  }

  /** Adds the rules that are missing. Returns those that were there. */
  async install(signal: AbortSignal): Promise<JsonObject[]> {
    const present = await this.list(signal);
    const missing = new Map(this.wanted);
    for (const rule of present) if (missing.delete(rule.value as string)) this.ids.add(rule.id);
    if (missing.size === 0) return present;

    this.hasWritten = true;
    for (const tag of missing.values()) this.added.add(tag);
    const answer = await this.api.changeRules(
      { add: [...missing].map(([value, tag]) => ({ value, tag })) },
      signal,
    );
    // X reports a rule that it refused in an answer whose status is a success.
    for (const error of objectsOf(answer.errors)) {
      if (error.title === 'DuplicateRule') this.ids.add(error.id);
      else {
        const rule =
          typeof error.value === 'string' ? `the rule ${JSON.stringify(error.value)}` : 'the rules';
        throw new ChatbeamError(`X refused ${rule} (${this.api.explain(error)}). Change the phrases.`);
      }
    }
    return present;
  }

  /**
   * Removes the rules that earlier runs left. Call it once connected: an app has only one connection, so no
   * other run can be using them.
   */
  async removeStale(signal: AbortSignal): Promise<void> {
    this.hasConnected = true;
    const present = await this.install(signal);
    await this.remove(
      present.filter((rule) => isOurs(rule) && !this.isWanted(rule)),
      signal,
    );
  }

  /** Removes this run's rules, whose posts would be billed to whatever connects next. */
  async uninstall(signal: AbortSignal): Promise<void> {
    if (!this.hasWritten && !this.hasConnected) return;
    const tags = this.hasConnected ? this.tags : this.added;
    await this.remove(
      (await this.list(signal)).filter(({ tag }) => tags.has(tag)),
      signal,
    );
    this.hasWritten = this.hasConnected = false;
  }

  private isWanted({ value }: JsonObject): boolean {
    return this.wanted.has(value as string);
  }

  private async remove(rules: readonly JsonObject[], signal: AbortSignal): Promise<void> {
    if (rules.length === 0) return;
    const answer = await this.api.changeRules({ delete: { ids: rules.map(({ id }) => id) } }, signal);
    const [error] = objectsOf(answer.errors);
    if (error) throw new XError(`it kept a rule (${this.api.explain(error)})`, 200);
  }

  private async list(signal?: AbortSignal): Promise<JsonObject[]> {
    const rules: JsonObject[] = [];
    for (let query = {}; ;) {
      const { data, meta } = await this.api.getRules(query, signal);
      if (data === undefined && meta === undefined) throw new XError('it sent no list of rules', 200);
      rules.push(...objectsOf(data));
      const next = objectOf(meta).next_token;
      if (typeof next !== 'string' || objectsOf(data).length === 0) return rules;
      query = { pagination_token: next };
    }
  }
}

function isOurs({ tag }: JsonObject): boolean {
  return typeof tag === 'string' && tag.startsWith(OUR_TAG);
}
