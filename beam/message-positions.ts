// A message's compact form between workers: a list of `position, value` for each field that is not at its default,
// then `name, value` for each field that a step added. Checkpoints and the ledger's state hold this form, so a new
// field goes at the end of `MESSAGE_FIELDS`, and a field's default never changes.
import type { Field } from '../model/columns.js';
import { ChatbeamError } from '../model/errors.js';
import { copyMessage, MESSAGE_FIELDS, NONE, type Message } from '../model/message.js';

const NAMES = Object.keys(MESSAGE_FIELDS);
const DEFAULTS = Object.values<Field<unknown>>(MESSAGE_FIELDS).map((field) => field.default);
const BLANK = copyMessage(
  Object.fromEntries(NAMES.map((name, at) => [name, DEFAULTS[at]])) as unknown as Message,
);

/** Returns undefined unless `names`, the object's own keys, include every field of a message. */
export function toPositions(value: object, names: readonly string[]): unknown[] | undefined {
  if (names.length < NAMES.length) return undefined;
  const [fields, list] = [value as Record<string, unknown>, [] as unknown[]];
  for (let at = 0; at < NAMES.length; at++) {
    if (names[at] !== NAMES[at] && !names.includes(NAMES[at])) return undefined;
    const item = fields[NAMES[at]];
    const isDefault =
      DEFAULTS[at] === NONE ? Array.isArray(item) && item.length === 0 : item === DEFAULTS[at];
    if (!isDefault) list.push(at, item);
  }
  if (names.length === NAMES.length) return list;
  const added = names.filter((name) => !Object.hasOwn(MESSAGE_FIELDS, name));
  for (const name of added.sort()) list.push(name, fields[name]);
  return list;
}

export function fromPositions(list: readonly unknown[]): Message {
  const message = { ...BLANK };
  for (let at = 0; at < list.length; at += 2) {
    const [field, value] = [list[at] as number | string, list[at + 1]];
    if (typeof field === 'string') {
      // An assignment would treat the name `__proto__` specially.
      Object.defineProperty(message, field, { value, writable: true, enumerable: true, configurable: true });
    } else if (field < NAMES.length) (message as Record<string, unknown>)[NAMES[field]] = value;
    else
      throw new ChatbeamError('A message was encoded by a later release, with a field that this one lacks.');
  }
  return message;
}
