import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { basename, isAbsolute, join, resolve } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import type { StepContext } from '../../beam/host.js';
import { ChatbeamError, describeError } from '../../model/errors.js';
import { normaliseText } from '../text/normalise.js';
import type { SentimentOptions } from './options.js';
import { hasText, type SentimentProvider, type Verdict } from './provider.js';

const PACKAGE = '@huggingface/transformers';
/** Cardiff NLP's RoBERTa for tweets, as ONNX. It has a neutral class, and knows informal text. */
const DEFAULT_MODEL = 'Xenova/twitter-roberta-base-sentiment-latest';
const HUB_NAME = /^\w[\w.-]*\/\w[\w.-]*$/;
/** The 8-bit weights are a quarter of the size and faster, but not every model has them. */
const PRECISIONS = ['q8', 'fp32'];
const BATCH_CHARACTERS = 2000;
const MAX_IN_BATCH = 32;
/** A model reads 512 tokens at most, and tokenising more is wasted. */
const LONGEST_TEXT = 2000;
/** How long scoring goes on after the run is told to stop, in milliseconds. */
const GRACE = 5000;

/** The part of Transformers.js that is used. Its own types are there only when it is installed. */
interface Library {
  env: { remoteHost: string };
  pipeline(task: 'text-classification', model: string, options: object): Promise<Classifier>;
}

interface Classifier {
  (texts: string[], options: { top_k: null }): Promise<{ label: string; score: number }[][]>;
  model: { config: { id2label?: Record<string, string> } };
  dispose(): Promise<void>;
}

export async function openTransformer(
  options: SentimentOptions,
  context: StepContext,
): Promise<SentimentProvider> {
  const { model = DEFAULT_MODEL, offline = false } = options;
  const isFolder = existsSync(model);
  if (isFolder ? !existsSync(join(model, 'config.json')) : !HUB_NAME.test(model)) {
    throw new ChatbeamError(
      `There is no transformer model at ${model}. Give a folder with a config.json, or OWNER/NAME on huggingface.co.`,
    );
  }
  const classifier = await load(isFolder ? resolve(model) : model, isFolder, offline);
  const labels = Object.values(classifier.model.config.id2label ?? {});
  const polarities = polaritiesOf(labels);
  if (!polarities) {
    await classifier.dispose();
    throw new ChatbeamError(
      `The model ${model} does not classify sentiment: its labels are ${labels.slice(0, 5).join(', ') || 'missing'}. ` +
        'Choose one whose id2label names negative and positive, or stars.',
    );
  }

  let stopAt: number | undefined;
  return {
    model: `transformer:${isFolder ? basename(resolve(model)) : model}`,
    threshold: 0.25,
    async score(passages) {
      const texts = passages.map(({ text }) => (hasText(text) ? forModel(text) : ''));
      const scores = new Map<string, Verdict>([['', 'no text']]);
      for (const batch of intoBatches([...new Set(texts)].filter(Boolean))) {
        if (context.signal.aborted && performance.now() > (stopAt ??= performance.now() + GRACE)) break;
        const results = await classifier(batch, { top_k: null });
        results.forEach((chances, row) => {
          scores.set(
            batch[row],
            chances.reduce((sum, { label, score }) => sum + score * polarities.get(label)!, 0),
          );
        });
        // The model runs on this thread, so yield to the event loop for signals and sockets.
        await setImmediate();
      }
      return texts.map((text) => scores.get(text) ?? 'stopped');
    },
    close: () => classifier.dispose(),
  };
}

async function load(model: string, isFolder: boolean, offline: boolean): Promise<Classifier> {
  const { env, pipeline } = findLibrary();
  if (process.env.HF_ENDPOINT) env.remoteHost = process.env.HF_ENDPOINT;
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'chatbeam', 'models');
  let firstError: unknown;
  // The cache comes first, so that a model that was once downloaded needs no network.
  const places = isFolder ? [model] : [join(cache, model), ...(offline ? [] : [model])];
  for (const place of places) {
    const isLocal = isAbsolute(place);
    firstError = undefined;
    for (const dtype of PRECISIONS) {
      if (isLocal && !existsSync(join(place, 'onnx', dtype === 'q8' ? 'model_quantized.onnx' : 'model.onnx')))
        continue;
      try {
        return await pipeline('text-classification', place, {
          dtype,
          cache_dir: cache,
          local_files_only: isLocal,
        });
      } catch (error) {
        firstError ??= error;
      }
    }
  }
  if (offline && !isFolder && !firstError) {
    throw new ChatbeamError(
      `The model ${model} has not been downloaded. Run once without --offline, or give a folder.`,
    );
  }
  const cause = firstError ? describeError(firstError).replace(/\.$/, '') : 'it has no ONNX file';
  throw new ChatbeamError(
    `Cannot load the model ${model}: ${cause}. Give --model one with tokenizer.json and onnx/model.onnx` +
      (isFolder ? '.' : ', and check the network.'),
    { cause: firstError },
  );
}

/** Looks beside chatbeam, and then in the user's project. */
function findLibrary(): Library {
  const require = createRequire(__filename);
  let path: string;
  try {
    path = require.resolve(PACKAGE, { paths: [__dirname, process.cwd()] });
  } catch (cause) {
    throw new ChatbeamError(
      `The transformer provider needs a package that is not installed. Run: npm install ${PACKAGE}`,
      { cause },
    );
  }
  return require(path) as Library;
}

/** Each label's place from -1 to 1, or undefined if they are not sentiments. */
export function polaritiesOf(labels: readonly string[]): Map<string, number> | undefined {
  const hasDegrees = labels.some((label) => /^very/i.test(label));
  const polarityOf = (label: string) => {
    const [, stars] = /^([1-5]) stars?$/i.exec(label) ?? [];
    if (stars) return (Number(stars) - 3) / 2;
    const [, very, side] = /^(very[ _])?(neg|neu|pos)(?:ative|tral|itive)?$/i.exec(label) ?? [];
    return { neg: -1, neu: 0, pos: 1 }[side?.toLowerCase()]! * (hasDegrees && !very ? 0.5 : 1);
  };
  const values = labels.map(polarityOf);
  if (!(Math.min(...values) < 0 && Math.max(...values) > 0)) return undefined;
  return new Map(labels.map((label, index) => [label, values[index]]));
}

/** Replaces mentions and links with the placeholders that models for social text were trained on. */
function forModel(text: string): string {
  return normaliseText(text.slice(0, LONGEST_TEXT).toWellFormed())
    .replace(/(?<!\S)@\w+/g, '@user')
    .replace(/https?:\/\/\S+/g, 'http');
}

/** Texts of like length go together, since each is padded to the longest. */
function intoBatches(texts: string[]): string[][] {
  const batches: string[][] = [];
  for (const text of texts.sort((a, b) => a.length - b.length)) {
    const last = batches.at(-1);
    if (last && last.length < MAX_IN_BATCH && last.length * text.length < BATCH_CHARACTERS) last.push(text);
    else batches.push([text]);
  }
  return batches;
}
