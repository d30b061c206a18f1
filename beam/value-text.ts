import { isDate, isMap, isSet, isUint8Array } from 'node:util/types';
import { ChatbeamError } from '../model/errors.js';
import { fromPositions, toPositions } from './message-positions.js';

/** Marks an array that stands for a value which JSON lacks. No other array starts with it unescaped. */
const MARK = '\u0001';

/** Writes a value as JSON with sorted properties, marking what JSON would lose. A message is written by position. */
export function toText(value: unknown): string {
  switch (typeof value) {
    case 'string':
    case 'boolean':
      return JSON.stringify(value);
    case 'number':
      if (Object.is(value, -0)) return '-0';
      return Number.isFinite(value) ? String(value) : marked('number', `"${value}"`);
    case 'bigint':
      return marked('bigint', `"${value}"`);
    case 'undefined':
      return marked('undefined', '0');
    case 'object':
      return value === null ? 'null' : objectText(value);
    default:
      throw unencodableError(typeof value);
  }
}

function objectText(value: object): string {
  if (Array.isArray(value)) {
    const items = listText(value);
    return value[0] === MARK ? marked('array', `[0,${items.slice(1)}`) : items;
  }
  if (Object.getPrototypeOf(value) === Object.prototype) return propertiesText(value);
  if (isDate(value)) return marked('date', toText(value.getTime()));
  if (isUint8Array(value)) {
    return marked(Buffer.isBuffer(value) ? 'buffer' : 'bytes', `"${Buffer.from(value).toString('base64')}"`);
  }
  if (isMap(value)) return marked('map', toText([...value]));
  if (isSet(value)) return marked('set', toText([...value]));
  // A RegExp, an Error, a promise or a generator has no properties to show, and would arrive as {}.
  const kind = Object.prototype.toString.call(value).slice(8, -1);
  if (kind !== 'Object') throw unencodableError(kind);
  return propertiesText(value);
}

function unencodableError(kind: string): ChatbeamError {
  return new ChatbeamError(`A value of type ${kind} cannot pass between workers. Emit plain data.`);
}

function propertiesText(value: object): string {
  const names = Object.keys(value);
  const positions = toPositions(value, names);
  if (positions) return marked('m', listText(positions));
  let text = '';
  for (const name of names.sort()) {
    text += `${text && ','}${JSON.stringify(name)}:${toText((value as Record<string, unknown>)[name])}`;
  }
  return `{${text}}`;
}

function listText(items: readonly unknown[]): string {
  let text = '';
  for (const item of items) text += `${text && ','}${toText(item)}`;
  return `[${text}]`;
}

const MARK_TEXT = `[${JSON.stringify(MARK)},`;

function marked(kind: string, text: string): string {
  return `${MARK_TEXT}"${kind}",${text}]`;
}

export function fromText(text: string): unknown {
  const parsed: unknown = JSON.parse(text);
  return text.includes(MARK_TEXT) ? restore(parsed) : parsed;
}

/** Turns marked arrays back into their values. It may change `value`, which has just been parsed. */
function restore(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (!Array.isArray(value)) {
    const properties = value as Record<string, unknown>;
    for (const name of Object.keys(properties)) properties[name] = restore(properties[name]);
    return properties;
  }
  if (value[0] !== MARK) return value.map(restore);
  const content = restore(value[2]);
  switch (value[1]) {
    case 'm':
      return fromPositions(content as unknown[]);
    case 'number':
      return Number(content);
    case 'bigint':
      return BigInt(content as string);
    case 'array':
      return (content as unknown[]).slice(1);
    case 'date':
      return new Date(content as number);
    case 'buffer':
      return Buffer.from(content as string, 'base64');
    case 'bytes':
      return new Uint8Array(Buffer.from(content as string, 'base64'));
    case 'map':
      return new Map(content as [unknown, unknown][]);
    case 'set':
      return new Set(content as unknown[]);
    case 'undefined':
      return undefined;
    default:
      throw new ChatbeamError(`A value of the kind ${String(value[1])} was encoded by a later release.`);
  }
}
