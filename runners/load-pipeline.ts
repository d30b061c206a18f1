import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { PCollection, withName, type Transform } from '../beam/sdk.js';
import { ChatbeamError, describeError } from '../model/errors.js';
import type { Message } from '../model/message.js';
import type { PipelineOptions } from '../pipelines/options.js';

type PipelineFactory = (options: PipelineOptions) => Transform<Message, Message>;

/** What a user's pipeline file exports by default: from the decoded messages to those to store. */
export type PipelineFunction = (
  messages: PCollection<Message>,
  options: PipelineOptions,
) => PCollection<Message>;

/** Each is loaded on demand, so that a run pays only for the word lists and models that it uses. */
const BUILT_IN: Record<string, () => Promise<PipelineFactory>> = {
  analyze: async () => (await import('../pipelines/analyze.js')).analyze,
  'chat-stats': async () => (await import('../pipelines/chat-stats.js')).chatStats,
  sentiment: async () => (await import('../pipelines/sentiment.js')).scoreMessages,
  clean: async () => (await import('../pipelines/clean.js')).clean,
  // A rule that is added in mid-run can ask about any attribute, so alerts need every step.
  alerts: async () => (await import('../pipelines/analyze.js')).analyze,
  classify: async () => (await import('../pipelines/classify.js')).classify,
};

const loaded = new Set<string>();

/** The users' pipeline files that this process has loaded. */
export function pipelineFiles(): string[] {
  return [...loaded];
}

/** Finds a pipeline by its name, or loads a user's TypeScript or JavaScript file. */
export async function loadPipeline(name: string): Promise<PipelineFactory> {
  if (Object.hasOwn(BUILT_IN, name)) return BUILT_IN[name]();
  if (!existsSync(name)) {
    throw new ChatbeamError(
      `There is no pipeline "${name}". Use ${Object.keys(BUILT_IN).join(', ')}, or the path of your own file.`,
    );
  }
  const build = await importDefault(name);
  loaded.add(resolve(name));
  if (typeof build !== 'function') {
    throw new ChatbeamError(
      `${name} has no pipeline. Give it \`export default (messages, options) => ...\`.`,
    );
  }
  return (options) =>
    withName('pipeline', (messages: PCollection<Message>) => {
      const result = withFileInErrors(name, () => (build as PipelineFunction)(messages, options));
      if (result instanceof PCollection) return result;
      throw new ChatbeamError(`The pipeline in ${name} must return the messages to store, and not be async.`);
    });
}

/** Runs a user's TypeScript or JavaScript module, and returns its default export. */
export async function importDefault(file: string): Promise<unknown> {
  if (!existsSync(file)) throw new ChatbeamError(`Cannot load ${file}: it does not exist. Check the path.`);
  const { createJiti } = await import('jiti');
  // Wherever the file lies, it must get this process's copies: steps and operators are registered in them.
  const beam = require.resolve('apache-beam');
  const alias = {
    'chatbeam/beam': join(__dirname, '..', 'beam', 'index.js'),
    chatbeam: join(__dirname, '..', 'index.js'),
    'apache-beam': dirname(beam),
  };
  const jiti = createJiti(__filename, { alias, fsCache: false, nativeModules: ['apache-beam'] });
  try {
    return await jiti.import(resolve(file), { default: true });
  } catch (error) {
    throw explain(file, error);
  }
}

function withFileInErrors<Result>(file: string, build: () => Result): Result {
  try {
    return build();
  } catch (error) {
    throw explain(file, error);
  }
}

function explain(file: string, error: unknown): ChatbeamError {
  if (error instanceof ChatbeamError) return error;
  const cause = describeError(error).replace(/ Require stack:.*/, '');
  return new ChatbeamError(`Cannot load ${file}: ${cause}`, { cause: error });
}
