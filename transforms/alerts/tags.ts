import { alertTag } from '../../model/alert-tag.js';
import { isCounted } from '../../model/counted.js';
import { NONE, type Message } from '../../model/message.js';
import { checkAlertRules, type AlertAttribute, type AlertRule } from '../../model/rules.js';
import { ATTRIBUTES } from './attributes.js';

/** The tag of each rule and group that a message counts towards. */
export type AlertTagger = (message: Message) => readonly string[];

/** Grouping by several lists multiplies them, so a message counts in no more than this many of a rule's groups. */
const MAX_GROUPS = 1000;

/** A message's groups under each distinct `groupBy`. The first rule that needs some finds them for the others. */
type Groups = (readonly string[] | undefined)[];

const groupingOf = ({ groupBy = [] }: AlertRule): string => groupBy.join();

/** Throws a `ChatbeamError` that names a bad rule. */
export function compileAlerts(rules: readonly AlertRule[]): AlertTagger {
  const checked = checkAlertRules(rules);
  const groupings = [...new Set(checked.map(groupingOf))];
  const taggers = checked.map((rule) => compileRule(rule, groupings.indexOf(groupingOf(rule))));
  if (taggers.length === 0) return () => NONE;
  return (message) => {
    if (!isCounted(message)) return NONE;
    const tags: string[] = [];
    const groups: Groups = [];
    for (const addTags of taggers) addTags(message, groups, tags);
    return tags.length > 0 ? tags : NONE;
  };
}

function compileRule(
  { name, length, slide = length, count, distinctUsers, filter = {}, groupBy = [] }: AlertRule,
  grouping: number,
): (message: Message, groups: Groups, tags: string[]) => void {
  const conditions = Object.entries(filter).map(([key, wanted]) => {
    const { valuesOf, matcher } = ATTRIBUTES[key as AlertAttribute];
    const isWanted = matcher([wanted].flat().map(String));
    return (message: Message) => valuesOf(message).some(isWanted);
  });
  const prefix = alertTag({ name, length, slide, count, distinctUsers, groupKey: '' });
  return (message, groups, tags) => {
    for (const holds of conditions) if (!holds(message)) return;
    for (const groupKey of (groups[grouping] ??= groupsOf(message, groupBy))) tags.push(prefix + groupKey);
  };
}

function groupsOf(message: Message, groupBy: readonly AlertAttribute[]): readonly string[] {
  let groups: readonly string[] = [''];
  for (const [at, key] of groupBy.entries()) {
    const values = ATTRIBUTES[key].valuesOf(message);
    if (values.length === 0) return NONE;
    const distinct = values.length > 1 ? [...new Set(values)].slice(0, MAX_GROUPS) : values;
    const parts = groupBy.length > 1 ? distinct.map(unambiguous) : distinct;
    groups =
      at === 0
        ? parts
        : groups.flatMap((group) => parts.map((part) => `${group}, ${part}`)).slice(0, MAX_GROUPS);
  }
  return groups;
}

/** Quotes a value that could be misread as two values in a group key. */
function unambiguous(value: string): string {
  return value.includes(', ') || value.startsWith('"') ? JSON.stringify(value) : value;
}
