// Cutting each word out of a text, to look it up, is the dearest part of finding emotes. A word's length and
// end letters rule out most words where they stand.

const OUTLINES = 4096;

export interface Outlined {
  names: ReadonlySet<string>;
  /** Zero for each outline that no name has. */
  outlines: Uint8Array | undefined;
}

const known = new WeakMap<ReadonlySet<string>, Outlined & { size: number }>();

export function outlineOf(text: string, start: number, end: number): number {
  return ((end - start) * 613 + text.charCodeAt(start) * 37 + text.charCodeAt(end - 1)) & (OUTLINES - 1);
}

export function outlined(names: ReadonlySet<string>): Outlined {
  let found = known.get(names);
  if (found?.size !== names.size) {
    const outlines = new Uint8Array(OUTLINES);
    for (const name of names) outlines[outlineOf(name, 0, name.length)] = 1;
    known.set(names, (found = { names, outlines, size: names.size }));
  }
  return found;
}
