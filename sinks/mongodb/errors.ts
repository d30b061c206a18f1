import { describeError, errorCode, explainer } from '../../model/errors.js';

const LOGIN = "Check the URL's user, password and authSource.";
const ROLE = 'Give a user in the URL that has the role readWrite on the database.';

/** By the server's code. 8000 is Atlas's for any fault of a login. */
const REMEDIES: Record<string, string> = {
  13: ROLE,
  18: LOGIN,
  8000: LOGIN,
  73: 'Name another database.',
  13297: 'Spell the database as the server does.',
};

function remedyFor(error: unknown): string | undefined {
  const text = describeError(error);
  if (/certificate/i.test(text)) return "Check the URL's tls and tlsCAFile.";
  if (/wire version/i.test(text)) return 'Upgrade the server.';
  if (errorCode(error) === 'ENOENT') return 'Check the files that the URL names.';
  if (/^Mongo(Missing|Parse|InvalidArgument)/.test((error as Error).name)) return "Check the URL's options.";
  return REMEDIES[String(errorCode(error))];
}

export const explain = explainer(remedyFor);
