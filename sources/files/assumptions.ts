import type { SourceContext } from '../source.js';

/** Tells the user what was assumed: at once for the first file, and in one line for all that are alike. */
export class Assumptions {
  /** For each assumption, the files that it concerned, and how many of them the user has heard of. */
  private readonly made = new Map<string, { files: Set<string>; told: number }>();

  private readonly described = new Set<string>();

  constructor(
    private readonly warn: (message: string) => void,
    private readonly inform?: SourceContext['inform'],
  ) {}

  /** Says how a file is read, unless an earlier one was read alike. */
  describe(file: string, format: string, mapping: string | undefined, unused: readonly string[]): void {
    const how = mapping ? `${format}, with ${mapping}` : format;
    if (!this.described.has(how)) this.inform?.(`${file}: read as ${how}.`, { format, mapping, unused });
    this.described.add(how);
  }

  add(file: string, what: string, example?: string): void {
    const made = this.made.get(what);
    if (made) return void made.files.add(file);
    this.made.set(what, { files: new Set([file]), told: 1 });
    this.warn(`${file}: ${what}${example === undefined ? '' : ` (${example})`}.`);
  }

  sumUp(): void {
    for (const [what, made] of this.made) {
      const more = made.files.size - made.told;
      if (more > 0) this.warn(`${more === 1 ? '1 more file' : `Each of ${more} more files`}: ${what}.`);
      made.told = made.files.size;
    }
  }
}
