import { ChatbeamError } from '../../../model/errors.js';
import { readTextFile } from '../../../model/text-file.js';
import { parseJson } from '../../text/word-list.js';
import { FEATURE_BYTES, FIRST_FORMAT, MODEL_FORMAT, type ModelData } from './model.js';

/** Reads a file that `chatbeam train` wrote. */
export function readModel(path: string): ModelData {
  const text = readTextFile(path, 'the sentiment model');
  const json = text.trimStart().startsWith('{') ? parseJson(text, `the sentiment model ${path}`) : {};
  const { format, name, classes, bias, weights } = json as Partial<ModelData>;
  const refuse = (problem: string) =>
    new ChatbeamError(
      `Cannot read the sentiment model ${path}: ${problem}. Make one with \`chatbeam train\`.`,
    );
  if (typeof format !== 'string' || !format.startsWith('chatbeam-')) throw refuse('it is not a model');
  if (format !== MODEL_FORMAT && format !== FIRST_FORMAT) throw refuse('another version of chatbeam made it');
  const isWhole =
    typeof name === 'string' &&
    (classes === 2 || classes === 3) &&
    Array.isArray(bias) &&
    bias.length === 2 &&
    bias.every(Number.isFinite) &&
    typeof weights === 'string' &&
    Buffer.from(weights, 'base64').length % FEATURE_BYTES === 0;
  if (!isWhole) throw refuse('it is damaged');
  return { format, name, classes, bias, weights };
}
