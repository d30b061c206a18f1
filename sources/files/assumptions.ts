import type { SourceContext } from '../source.js';

/** A call of `describe` or `add`, without the example, which may quote a record. */
export type Said =
  | { file: string; what: string }
  | { file: string; format: string; mapping: string | undefined; unused: readonly string[] };

/** Tells the user what was assumed: at once for the first file, and in one line for all that are alike. */
export class Assumptions {
  constructor(
    private readonly warn: (message: string) => void,
    private readonly inform?: SourceContext['inform'],
    /** For each assumption, the files that it concerned, and how many of them the user has heard of. */
    private readonly made = new Map<string, { files: Set<string>; told: number }>(),
    private readonly described = new Set<string>(),
    private readonly record?: Said[],
  ) {}

  /** The same assumptions, which also add what they are told to `record`. */
  recordedIn(record: Said[]): Assumptions {
    return new Assumptions(this.warn, this.inform, this.made, this.described, record);
  }

  repeat(said: Said): void {
    if ('what' in said) this.add(said.file, said.what);
    else this.describe(said.file, said.format, said.mapping, said.unused);
  }

  /** Says how a file is read, unless an earlier one was read alike. */
  describe(file: string, format: string, mapping: string | undefined, unused: readonly string[]): void {
    this.note({ file, format, mapping, unused });
    const how = mapping ? `${format}, with ${mapping}` : format;
    if (!this.described.has(how)) this.inform?.(`${file}: read as ${how}.`, { format, mapping, unused });
    this.described.add(how);
  }

  add(file: string, what: string, example?: string): void {
    this.note({ file, what });
    const made = this.made.get(what);
    if (made) return void made.files.add(file);
    this.made.set(what, { files: new Set([file]), told: 1 });
    this.warn(`${file}: ${what}${example === undefined ? '' : ` (${example})`}.`);
  }

  private note(said: Said): void {
    if (this.record?.every((one) => JSON.stringify(one) !== JSON.stringify(said))) this.record.push(said);
  }

  sumUp(): void {
    for (const [what, made] of this.made) {
      const more = made.files.size - made.told;
      if (more > 0) this.warn(`${more === 1 ? '1 more file' : `Each of ${more} more files`}: ${what}.`);
      made.told = made.files.size;
    }
  }
}
