import { NONE } from '../../model/message.js';
import { Fault, type BadValues, type JsonObject } from './format.js';

const NOTHING: JsonObject = Object.freeze({});

/** Strings and numbers, for valid JSON only. Matching strings too keeps the digits within them safe. */
const TOKENS = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** Strings, trailing commas, and the NaN that Python writes for a missing value. */
const LENIENT_TOKENS = /"[^"\\]*(?:\\.[^"\\]*)*"?|,(?=\s*(?:[}\]]|$))|\bNaN\b/g;

/**
 * Like `JSON.parse`, but an id that a double would round comes back as a string of its digits, and trailing
 * commas and NaN are accepted.
 */
export function parseJson(text: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    const repaired = text.replace(LENIENT_TOKENS, (token) =>
      token === ',' ? ' ' : token === 'NaN' ? 'null' : token,
    );
    if (repaired === text) throw error;
    value = JSON.parse((text = repaired));
  }
  return hasRounded(value, 4) ? JSON.parse(text.replace(TOKENS, quoteIfLong)) : value;
}

/** The value of some JSON, or undefined if it is broken. */
export function tryJson(text = ''): unknown {
  try {
    return parseJson(text);
  } catch {
    return undefined;
  }
}

function hasRounded(value: unknown, depth: number): boolean {
  if (typeof value === 'number') return Math.abs(value) > Number.MAX_SAFE_INTEGER;
  if (typeof value !== 'object' || value === null || depth === 0) return false;
  // X v1.1 repeats its ids as strings.
  if ((value as JsonObject).id_str !== undefined) return false;
  for (const key in value) {
    const item = (value as JsonObject)[key];
    if (typeof item !== 'string' && hasRounded(item, depth - 1)) return true;
  }
  return false;
}

function quoteIfLong(token: string): string {
  return /^-?\d{16,}$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${token}"` : token;
}

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** An optional object, which is empty where it is absent. */
export function objectOf(value: unknown): JsonObject {
  return isObject(value) ? value : NOTHING;
}

/** The objects in an optional list. */
export function objectsOf(value: unknown): readonly JsonObject[] {
  return Array.isArray(value) ? value.filter(isObject) : NONE;
}

/** The strings in an optional list. */
export function stringsOf(value: unknown): readonly string[] {
  if (!Array.isArray(value) || value.length === 0) return NONE;
  return value.filter((item) => typeof item === 'string' && item !== '');
}

/** An optional id or name. Exports often write one that is all digits as a number. */
export function nameOf(value: unknown, field: string): string | null {
  if (typeof value === 'string') return value.trim() || null;
  if (value == null) return null;
  if (Number.isSafeInteger(value)) return String(value);
  throw invalid(field, value, 'a string, or a whole number with all its digits');
}

/** A message's text. Exports often write the texts "1" and "true" without quotes. */
export function textOf(value: unknown, field: string): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  throw invalid(field, value, 'a string');
}

/** An optional count. */
export function countOf(value: unknown, field: string): number | null {
  if (value == null || value === '') return null;
  const count = typeof value === 'string' && /^\s*\d+(\.0+)?\s*$/.test(value) ? Number(value) : value;
  if (Number.isSafeInteger(count) && (count as number) >= 0) return count as number;
  throw invalid(field, value, 'a whole number, zero or more');
}

/** An optional number, which may be negative or have a fraction. */
export function numberOf(value: unknown, field: string): number | null {
  if (value == null || value === '') return null;
  const number = typeof value === 'string' && /^\s*-?\d/.test(value) ? Number(value) : value;
  if (Number.isFinite(number)) return number as number;
  throw invalid(field, value, 'a number');
}

/** Reads a value that a message can do without. One that makes no sense is null. */
export function optional<Value>(
  read: (value: unknown, field: string) => Value,
  value: unknown,
  field: string,
  bad: BadValues | undefined,
): Value | null {
  if (value == null) return null;
  try {
    return read(value, field);
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    bad?.badValue(field, value);
    return null;
  }
}

export function invalid(field: string, value: unknown, wanted: string): Fault {
  return new Fault('invalid field', `${field} is ${show(value)}. It must be ${wanted}.`);
}

/** A value, briefly, for a dead letter's detail. */
export function show(value: unknown): string {
  if (value === undefined) return 'missing';
  if (typeof value === 'string') return JSON.stringify(value.slice(0, 60));
  return Array.isArray(value) ? 'a list' : isObject(value) ? 'an object' : String(value);
}
