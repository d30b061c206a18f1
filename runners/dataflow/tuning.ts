import { publicForm, SECRET_OPTION } from '../../beam/secrets.js';
import { ChatbeamError } from '../../model/errors.js';

const ALIASES: Record<string, string> = {
  worker_machine_type: 'machine_type',
  worker_disk_type: 'disk_type',
  zone: 'worker_zone',
  experiment: 'experiments',
  label: 'labels',
  dataflow_service_option: 'dataflow_service_options',
};
/** Those that place a job's files and workers, which other options decide. */
const RESERVED = /^(pipeline_url|pipeline_proto_hash|project|region|temp_location|streaming|chatbeam_.*)$/;

/** The options that pass through to Dataflow. Each is read once, as its type, and `rest` gives the others. */
export class Tuning {
  private readonly given = new Map<string, string>();

  constructor(options: Record<string, unknown> = {}) {
    for (const [spelling, value] of Object.entries(options)) {
      if (value === undefined) continue;
      const name = spelling.replace(/(?<=[a-z\d])(?=[A-Z])|-/g, '_').toLowerCase();
      const text = typeof value === 'object' && !Array.isArray(value) ? JSON.stringify(value) : String(value);
      this.given.set(Object.hasOwn(ALIASES, name) ? ALIASES[name] : name, text);
    }
  }

  text(name: string): string | undefined {
    const value = this.given.get(name);
    this.given.delete(name);
    return value;
  }

  count(name: string): number | undefined {
    const value = this.text(name);
    if (value === undefined) return undefined;
    if (/^[1-9]\d{0,8}$/.test(value)) return Number(value);
    throw new ChatbeamError(`--${name} is ${JSON.stringify(value)}. Use a whole number from 1.`);
  }

  /** What the option's value stands for in `meanings`. */
  choice<Meaning>(name: string, meanings: Record<string, Meaning>): Meaning | undefined {
    const value = this.text(name);
    if (value === undefined) return undefined;
    const found = Object.keys(meanings).find((key) => key.toLowerCase() === value.toLowerCase());
    if (found) return meanings[found];
    throw new ChatbeamError(
      `--${name} is ${JSON.stringify(value)}. Use ${Object.keys(meanings).join(' or ')}.`,
    );
  }

  flag(name: string): boolean | undefined {
    if (this.given.get(name) === '') this.given.set(name, 'true');
    return this.choice(name, { true: true, false: false });
  }

  list(name: string): string[] {
    return (this.text(name) ?? '').split(',').flatMap((item) => item.trim() || []);
  }

  /** `NAME=VALUE,...`, or a JSON object. A name alone has an empty value. */
  mapping(name: string): Record<string, string> | undefined {
    if (!this.given.has(name)) return undefined;
    if (!/^\s*[{[]/.test(this.given.get(name)!)) {
      return Object.fromEntries(this.list(name).map((pair) => /^([^=]*)=?(.*)$/s.exec(pair)!.slice(1)));
    }
    const parsed = parseJson(this.text(name)!);
    if (
      parsed &&
      !Array.isArray(parsed) &&
      Object.values(parsed).every((value) => typeof value === 'string')
    ) {
      return parsed as Record<string, string>;
    }
    throw new ChatbeamError(`--${name} is not a JSON object of strings. Give one, or NAME=VALUE,...`);
  }

  /** The options that nothing has read. Anyone who can see a job can see these. */
  rest(): Record<string, string> {
    for (const [name, value] of this.given) {
      if (RESERVED.test(name))
        throw new ChatbeamError(`chatbeam sets the job's option ${name} itself. Drop it.`);
      const hasLogin = publicForm(value) !== value && /@|\?/.test(value);
      if (SECRET_OPTION.test(name) || hasLogin) {
        throw new ChatbeamError(
          `--${name} looks like a secret, and a job's options are not private. Put it in Secret Manager, and give --secrets VARIABLE=SECRET.`,
        );
      }
    }
    return Object.fromEntries(this.given);
  }
}

function parseJson(text: string): object | undefined {
  try {
    return JSON.parse(text) as object;
  } catch {
    return undefined;
  }
}
