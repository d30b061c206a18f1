import { show } from '../formats/json.js';
import type { SourceContext } from '../source.js';

/** Counts the optional values that could not be read, and warns of each field's first. */
export function noteBadValue(
  context: Pick<SourceContext, 'count'>,
  assume: (what: string, example: string) => void,
  field: string,
  value: unknown,
): void {
  context.count?.(`bad ${field} values`);
  assume(
    `values of ${field} that could not be read are null. Check --columns or --keep`,
    `such as ${show(value)}`,
  );
}
