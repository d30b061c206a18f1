import { existsSync } from 'node:fs';
import { ChatbeamError } from '../../model/errors.js';
import { readUtf8File } from '../../model/text-file.js';
import { objectOf, parseJson } from '../formats/json.js';
import { USUAL_CREDS_FILE } from './options.js';

export type Credentials = { bearerToken: string } | { consumerKey: string; consumerSecret: string };

const PRINTABLE = /^[!-~]+$/;

/** From the file that was named, or else X_BEARER_TOKEN, or else the default file. */
export function readCredentials(file: string | undefined): Credentials {
  if (file !== undefined) return readFile(file);
  const bearerToken = process.env.X_BEARER_TOKEN?.trim().replace(/^Bearer\s+/i, '');
  if (bearerToken && PRINTABLE.test(bearerToken)) return { bearerToken };
  if (bearerToken) {
    throw new ChatbeamError('X_BEARER_TOKEN has a space or a character that no token has. Copy it again.');
  }
  if (existsSync(USUAL_CREDS_FILE)) return readFile(USUAL_CREDS_FILE);
  throw new ChatbeamError(
    "Reading X needs an app's credentials. Set X_BEARER_TOKEN, or give --creds-file a JSON file with " +
      'CONSUMER_KEY and CONSUMER_SECRET.',
  );
}

function readFile(path: string): Credentials {
  const text = readUtf8File(path, 'the credentials file');
  const unusable = (problem: string): ChatbeamError =>
    new ChatbeamError(
      `Cannot use the credentials file ${path}: ${problem}. Write {"CONSUMER_KEY": "...", "CONSUMER_SECRET": "..."}.`,
    );
  let json: unknown;
  try {
    json = parseJson(text);
  } catch {
    // The parser's own message quotes the file.
    throw unusable('it is not JSON');
  }
  const [consumerKey, consumerSecret] = ['CONSUMER_KEY', 'CONSUMER_SECRET'].map((key) => {
    const value = objectOf(json)[key];
    if (typeof value === 'string' && PRINTABLE.test(value.trim())) return value.trim();
    throw unusable(value ? `its ${key} is not a key` : `it has no ${key}`);
  });
  return { consumerKey, consumerSecret };
}
