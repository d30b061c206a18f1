import { OWN_FIELDS, OWN_SPELLINGS } from '../formats/own.js';
import type { JsonObject } from '../formats/format.js';
import { chooseMapping, type Mapping } from './choose.js';
import { FIELDS, indexOfColumn, type Columns, type Field, type Named } from './names.js';
import { keysOf, pathsIn, valueAt } from './paths.js';

/** What the mapping has to find: everything, what our own record spells otherwise, or what a known format lacks. */
export type Lacks = 'all' | 'own' | 'nothing' | 'ts' | 'user' | 'ts user';

/** How to read the JSON objects of one shape. */
export interface ObjectPlan {
  /** The columns that the object's own format does not read by itself. */
  mapping: Mapping;
  /** All that are read, for the user. */
  shown: Mapping;
  isNeeded: boolean;
  paths: string[][];
  /** The places in `mapping.columns`. */
  used: number[];
  readByBase: number[];
  /** The names in `--columns` that the shape has. */
  found: string[];
  /** Fields such as `message_id` that would identify the message, were it not our own record, as `id=NAME`. */
  passedOver: string[];
}

const IDENTITY: Field[] = ['id', 'channel', 'platform'];

/** Gives nothing for an object that is no message. */
export function planObject(
  value: JsonObject,
  sample: readonly JsonObject[],
  allNamed: Named = {},
  lacks: Lacks,
): ObjectPlan | undefined {
  const byName = pathsIn([value, ...sample]);
  for (const name of Object.values(allNamed)) {
    const keys = keysOf(name, value);
    if (keys.length > 1 && !byName.has(name) && (sample.length > 0 || valueAt(value, keys) !== undefined))
      byName.set(name, keys);
  }
  for (const [name, [key]] of byName) if (!Object.hasOwn(value, key)) byName.delete(name);
  const [names, paths] = [[...byName.keys()], [...byName.values()]];
  // One run may read records of several kinds, so a name applies only to those that have it.
  const named = Object.fromEntries(
    Object.entries(allNamed).filter(([, name]) =>
      name === ''
        ? lacks === 'all' || lacks === 'own'
        : !/^\d+$/.test(name) && indexOfColumn(name, names) >= 0,
    ),
  );
  const rows = [value, ...sample].map((object) => paths.map((keys) => valueAt(object, keys)));
  const chosen = chooseMapping(names, rows, named, lacks === 'own' ? OWN_SPELLINGS : {});
  const { columns } = chosen;
  const isNamed = (field: Field): boolean => Object.hasOwn(named, field);

  let shown = chosen;
  let mapping = chosen;
  if (lacks === 'all') {
    // Errors and settings have a `message` or a `comment` too.
    const hasCompany = (columns.id ?? columns.ts ?? columns.user) !== undefined;
    if (columns.text === undefined || !(hasCompany || isNamed('text'))) return undefined;
  } else if (lacks === 'own') {
    const ownPlace = (field: Field): number | undefined =>
      (OWN_SPELLINGS[field] ?? names.filter((name) => OWN_FIELDS.get(name) === field))
        .map((name) => names.indexOf(name))
        .find((place) => place >= 0 && (field === 'text' || rows.some((row) => row[place] != null)));
    // A display name alone is no login in our own record.
    if (!isNamed('user') && OWN_FIELDS.get(names[columns.user ?? -1]) === 'display_name') delete columns.user;
    const isOwn = (field: Field): boolean =>
      columns[field] === undefined || columns[field] === ownPlace(field);
    const isRightAsOwn = isOwn('text') && isOwn('ts') && isOwn('user');
    if (isRightAsOwn && (columns.zone === undefined || columns.ts === undefined)) {
      // Such a record is identified by our own fields alone, whatever else it has.
      const identity = IDENTITY.filter(
        (field) => !isNamed(field) && !(field === 'channel' && names.some(isNestedChannel)),
      );
      shown = {
        ...chosen,
        columns: { ...columns },
        platform: undefined,
        // What we publish or store has `ts`, and is decoded already.
        isEscaped: chosen.isEscaped && value.ts === undefined,
        falseId: undefined,
      };
      for (const field of identity) shown.columns[field] = ownPlace(field);
      delete shown.columns.date;
      mapping = only(
        shown,
        (field) =>
          shown.columns[field] !== ownPlace(field) ||
          (field === 'text' && (shown.isEscaped || shown.arePrintedBytes === true)) ||
          (field === 'video_offset' && chosen.offsetsPerSecond > 1),
      );
    } else if (isRightAsOwn) {
      mapping = shown = {
        ...only(chosen, (field) => isNamed(field) || isOwn(field) || !IDENTITY.includes(field)),
        platform: undefined,
      };
    }
    if (shown.falseId !== undefined) mapping = { ...mapping, omitted: [...mapping.omitted, 'id'] };
  } else {
    const fillsGap = lacks.split(' ').some((field) => columns[field as Field] !== undefined);
    const isRead = (field: Field): boolean =>
      isNamed(field) ||
      (isNamed('ts') && (field === 'date' || field === 'zone')) ||
      (fillsGap && field !== 'text' && field !== 'id');
    mapping = shown = { ...only(chosen, isRead), platform: undefined, falseId: undefined };
  }
  const used = Object.values(mapping.columns);
  return {
    mapping,
    shown,
    isNeeded: used.length > 0 || mapping.omitted.length > 0,
    paths,
    used,
    readByBase: lacks === 'own' ? names.flatMap((name, place) => (OWN_FIELDS.has(name) ? place : [])) : [],
    found: Object.values(named),
    passedOver: (lacks === 'own' ? IDENTITY : []).flatMap((field) =>
      shown.columns[field] === undefined && columns[field] !== undefined
        ? `${field}=${names[columns[field]]}`
        : [],
    ),
  };
}

function isNestedChannel(name: string): boolean {
  return name.startsWith('channel.');
}

function only(mapping: Mapping, isKept: (field: Field) => boolean): Mapping {
  const columns: Columns = {};
  for (const field of FIELDS) {
    if (mapping.columns[field] !== undefined && isKept(field)) columns[field] = mapping.columns[field];
  }
  return { ...mapping, columns };
}
