// A prefilter for emote names. Slicing each word out of a text to look it up is the costliest part of finding
// emotes. A signature of a word's length and its first and last letters rules out most words without slicing.

const SIGNATURES = 4096;

export interface NameSet {
  names: ReadonlySet<string>;
  /** Zero for each signature that no name has. */
  signatures: Uint8Array | undefined;
}

const known = new WeakMap<ReadonlySet<string>, NameSet & { size: number }>();

export function signatureOf(text: string, start: number, end: number): number {
  return ((end - start) * 613 + text.charCodeAt(start) * 37 + text.charCodeAt(end - 1)) & (SIGNATURES - 1);
}

export function withSignatures(names: ReadonlySet<string>): NameSet {
  let found = known.get(names);
  if (found?.size !== names.size) {
    const signatures = new Uint8Array(SIGNATURES);
    for (const name of names) signatures[signatureOf(name, 0, name.length)] = 1;
    known.set(names, (found = { names, signatures, size: names.size }));
  }
  return found;
}
