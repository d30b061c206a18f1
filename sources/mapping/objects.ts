import { columnName } from '../../model/columns.js';
import type { Message } from '../../model/message.js';
import { UnreadableFileError, type KeptField, type MappingHost } from '../formats/file-format.js';
import {
  Fault,
  isMessage,
  NO_ID,
  NO_TIME,
  tryDecode,
  type DecodedRecord,
  type JsonFormat,
  type JsonObject,
  type ObjectReader,
  type TimeRules,
} from '../formats/format.js';
import { isObject } from '../formats/json.js';
import { OWN_FIELDS, OWN_SPELLINGS, ownRecord } from '../formats/own.js';
import { Timeline } from '../formats/timeline.js';
import { isPostOf, unescapePost } from '../formats/x-post.js';
import { mayNameField } from './candidates.js';
import { keepFields } from './keep.js';
import { planObject, type Lacks, type ObjectPlan } from './object-plan.js';
import { keysOf, valueAt } from './paths.js';
import { RowDecoder } from './rows.js';
import { SAMPLE_RECORDS, tellMapping } from './table.js';

/** Past this many shapes in one file, each further record is weighed alone. */
const MAX_SHAPES = 200;

const OWN_KEYS = new Set([...OWN_FIELDS.keys(), ...Object.values(OWN_SPELLINGS).flat()]);

type Prepared = ObjectPlan & { rows?: RowDecoder };

/**
 * Maps JSON objects to messages. A known format is read as such, and the mapping adds only what the user named
 * or the format lacks.
 *
 * In a file, each shape of object is weighed once, against the file's first records. With no `sampler`, as on a
 * queue, each record is weighed alone, so its message never depends on what was delivered with it.
 */
export class ObjectMapper implements ObjectReader {
  /** Whether the latest object needed a mapping, so that it might not decode alike without its file. */
  wasMapped = false;
  /** For questions to the user. */
  line = 0;
  sampler: (() => JsonObject[]) | undefined;
  private sample: JsonObject[] | undefined;
  private readonly plans = new Map<string, Prepared | undefined>();
  private latest: { keys: string[]; kind: string; plan: Prepared | undefined } | undefined;
  private timeline: Timeline | undefined;
  private readonly unseen: Map<string, string>;
  private format = '';

  constructor(
    private readonly host: MappingHost,
    readonly rules: TimeRules | undefined,
  ) {
    const { columns = {}, keep = [] } = host.settings;
    this.unseen = new Map([
      ...Object.values(columns).flatMap((name) => (/^\d*$/.test(name) ? [] : [[name, '--columns'] as const])),
      ...keep.map(({ from }) => [from, '--keep'] as const),
    ]);
  }

  get needsLookahead(): boolean {
    return this.timeline?.needsLookahead ?? false;
  }

  /** Changes whenever a record teaches it something. Nothing, if each record may bear on the next one's time. */
  get learned(): string | undefined {
    if (this.timeline?.hasMemory) return undefined;
    return [this.plans.size, this.unseen.size, this.sample?.length, this.format !== ''].join();
  }

  /** Throws an `UnreadableFileError` if the file left a question open. */
  end(): void {
    this.timeline?.end();
  }

  /** Warns of the fields that the user named and no record has had. */
  tellUnseen(): void {
    if (this.format === '') return;
    for (const [name, flag] of this.unseen)
      this.host.assume(`no record so far has a field "${name}". Check ${flag}`);
  }

  saw(format: string, unused?: string[]): void {
    if (format !== this.format) this.host.describe((this.format = format), undefined, unused);
  }

  /** A document that wraps its records is one value, so the file's head may show none of them. */
  expect(parts: readonly unknown[]): void {
    if (this.sampler && this.format === '') this.sample = parts.slice(0, SAMPLE_RECORDS).filter(isObject);
  }

  canRead(value: JsonObject): boolean {
    return planObject(value, [], this.host.settings.columns, 'all') !== undefined;
  }

  read(value: JsonObject, format: JsonFormat | undefined): DecodedRecord | undefined {
    const decoded = this.decode(value, format);
    if (this.host.settings.keep && decoded && isMessage(decoded))
      keepFields(decoded, (kept) => this.keptValue(value, kept), this.host, this.rules);
    return decoded;
  }

  private decode(value: JsonObject, format: JsonFormat | undefined): DecodedRecord | undefined {
    const { columns: named } = this.host.settings;
    if (!format) return this.apply(this.planFor(value, 'all'), value);
    if (format === ownRecord) return this.decodeOwn(value);
    const known = tryDecode(format.decode, value, this.rules, this.host);
    if (!isMessage(known)) {
      const mayMap = named?.text
        ? valueAt(value, keysOf(named.text, value)) != null
        : format.isLastResort || (format.isLoose && known instanceof Fault);
      const mapped = mayMap ? this.apply(this.planFor(value, 'all'), value) : undefined;
      return mapped && isMessage(mapped) ? mapped : known;
    }
    const lacks = format.isLoose ? lacksOf(known) : 'nothing';
    const plan = named || lacks !== 'nothing' ? this.planFor(value, lacks) : undefined;
    if (plan?.isNeeded) return this.apply(plan, value, baseOf(known));
    this.saw(format.name);
    return known;
  }

  private decodeOwn(value: JsonObject): DecodedRecord | undefined {
    // Our own spelling of the time and the user leaves nothing to find.
    const isWhole = value.ts !== undefined && (value.user !== undefined || value.username !== undefined);
    const isPlain = isWhole ? !isObject(value.user) : !this.sampler && hasOnlyOwnFields(value);
    if (isPlain && !this.host.settings.columns) {
      if (this.format !== ownRecord.name)
        this.saw(
          ownRecord.name,
          Object.keys(value).filter((key) => this.isUnused(key)),
        );
    } else {
      const plan = this.planFor(value, 'own');
      if (plan?.isNeeded) return this.apply(plan, value, value);
    }
    const own = tryDecode(ownRecord.decode, value, this.rules, this.host);
    // What we publish or store has `ts`, and is decoded already.
    if (value.ts === undefined && isMessage(own) && own.text.includes('&') && isPostOf(own)) {
      own.text = unescapePost(own.text);
      this.wasMapped = true;
    }
    return own;
  }

  private isUnused(key: string): boolean {
    return !OWN_KEYS.has(key) && !this.host.settings.keep?.some(({ from }) => from === key);
  }

  private apply(plan: Prepared | undefined, value: JsonObject, base?: JsonObject): DecodedRecord | undefined {
    if (!plan) return undefined;
    this.wasMapped = true;
    const cells = plan.used.reduce<unknown[]>((row, place) => {
      row[place] = valueAt(value, plan.paths[place]);
      return row;
    }, []);
    if (this.sampler) {
      plan.rows ??= new RowDecoder(plan.mapping, this.host, (this.timeline ??= new Timeline(this.host)));
      return plan.rows.decode(cells, this.line, base);
    }
    try {
      return new RowDecoder(plan.mapping, { ...this.host, metadata: {} }).decode(cells, 0, base);
    } catch (error) {
      if (!(error instanceof UnreadableFileError)) throw error;
      return new Fault('invalid time', `${error.message[0].toUpperCase()}${error.message.slice(1)}.`);
    }
  }

  private planFor(value: JsonObject, lacks: Lacks): Prepared | undefined {
    if (!this.sampler) return this.plan(value, [], lacks);
    const plan = this.planForShape(value, lacks);
    // Objects of one shape may differ below their top level, even in where they have their text.
    const place = lacks === 'all' ? plan?.mapping.columns.text : undefined;
    const lacksText = place !== undefined && valueAt(value, plan!.paths[place]) === undefined;
    return lacksText ? this.plan(value, [], lacks) : plan;
  }

  private planForShape(value: JsonObject, lacks: Lacks): Prepared | undefined {
    if (this.latest?.kind === lacks && hasKeys(value, this.latest.keys)) return this.latest.plan;
    const keys = Object.keys(value).flatMap((key) => (isObject(value[key]) ? [key, ''] : key));
    const shape = JSON.stringify([lacks, keys]);
    if (!this.plans.has(shape)) {
      if (this.plans.size >= MAX_SHAPES) return this.plan(value, [], lacks);
      this.plans.set(shape, this.plan(value, (this.sample ??= this.sampler!()), lacks));
    }
    return (this.latest = { keys, kind: lacks, plan: this.plans.get(shape) }).plan;
  }

  private plan(value: JsonObject, sample: JsonObject[], lacks: Lacks): ObjectPlan | undefined {
    const { columns: named, keep = [] } = this.host.settings;
    const plan = planObject(value, sample, named, lacks);
    if (!plan) return undefined;
    for (const name of plan.found) this.unseen.delete(name);
    if (plan.isNeeded || lacks === 'own') {
      const { names } = plan.mapping;
      this.format ||= 'JSON';
      const kept = keep.map(({ from }) => names.indexOf(from));
      tellMapping(this.host, 'JSON', plan.shown, [...kept, ...plan.readByBase]);
    }
    for (const pair of plan.passedOver) {
      this.host.assume(
        `it was read as chatbeam's own records, whose ${pair.split('=')[0]} has no other name. Give --columns ${pair} to use that field`,
      );
    }
    return plan;
  }

  /** A published message has the field under its column's name. */
  private keptValue(value: JsonObject, { from, field }: KeptField): unknown {
    let found = valueAt(value, keysOf(from, value));
    if (found === undefined) found = valueAt(value, [columnName(field)]);
    if (found !== undefined) this.unseen.delete(from);
    return found;
  }
}

function hasOnlyOwnFields(value: JsonObject): boolean {
  for (const key in value)
    if (isObject(value[key]) || (!OWN_KEYS.has(key) && mayNameField(key))) return false;
  return true;
}

/** Whether an object has just these keys. An empty one follows each key whose value is an object. */
function hasKeys(value: JsonObject, keys: readonly string[]): boolean {
  let at = 0;
  for (const key in value)
    if (key !== keys[at++] || (isObject(value[key]) && keys[at++] !== '')) return false;
  return at === keys.length;
}

function lacksOf({ ts, videoOffset, username }: Message): Lacks {
  const hasTime = ts !== NO_TIME || videoOffset !== null;
  return username === null ? (hasTime ? 'user' : 'ts user') : hasTime ? 'nothing' : 'ts';
}

function baseOf(message: Message): JsonObject {
  return {
    ...message,
    id: message.id === NO_ID ? null : message.id,
    ts: message.ts === NO_TIME ? null : message.ts,
  };
}
