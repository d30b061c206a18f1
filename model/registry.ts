import { ChatbeamError } from './errors.js';
import { registerOptions, type DefaultsOf, type Option, type OptionsOf } from './options.js';
import { schemeOf } from './urls.js';

export type ConnectorTable = Readonly<Record<string, Option>>;

/** The values of a connector's options, checked and with their defaults. */
export type ConnectorOptions<Table> = OptionsOf<Table> & DefaultsOf<Table>;

/** What the definitions of sources and sinks have in common. */
export interface Connector<Table extends ConnectorTable = ConnectorTable> {
  /** The scheme of its URLs, such as `redis`, or several. */
  scheme: string | readonly string[];
  /** The form of its URL for help and errors, such as `redis://HOST/STREAM`. */
  usage?: string;
  /** Such as `{ redisGroup: { type: 'text', about: '...' } }`. Each is a flag, a variable and a config key. */
  options?: Table;
}

/** Connectors by URL scheme. A later one replaces an earlier, so a new built-in one never hides a user's. */
export class Registry<Definition extends Connector> {
  private readonly byScheme = new Map<string | undefined, Definition>();

  add(definition: Definition): void {
    registerOptions(`${definition.scheme}:`, definition.options ?? {});
    for (const scheme of [definition.scheme].flat()) {
      if (schemeOf(`${scheme}:`) !== scheme || scheme === undefined) {
        throw new ChatbeamError(
          `${JSON.stringify(scheme)} cannot be a connector's \`scheme\`. Use lower-case letters and digits, such as "redis".`,
        );
      }
      this.byScheme.set(scheme, definition);
    }
  }

  find(url: string): Definition | undefined {
    return this.byScheme.get(schemeOf(url));
  }

  all(): Definition[] {
    return [...new Set(this.byScheme.values())];
  }

  /** The URL forms of the connectors that pass a test, as "a, b or c". */
  usage(test: (definition: Definition) => unknown = () => true): string {
    const forms = this.all()
      .filter(test)
      .map(({ scheme, usage }) => usage ?? `${[scheme].flat()[0]}:...`);
    return forms.join(', ').replace(/, (?!.*, )/, ' or ');
  }
}
