/** Rows of a score and the entries that have it, separated by spaces. */
export type Scale = readonly (readonly [number, ...string[]])[];

export function entriesOf(scale: Scale): [entry: string, score: number][] {
  return scale.flatMap(([score, ...lines]) =>
    lines
      .join(' ')
      .split(' ')
      .map((entry): [string, number] => [entry, score]),
  );
}
