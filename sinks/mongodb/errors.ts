import { describeError, errorCode, explainer } from '../../model/errors.js';

const LOGIN = "Check the URL's user, password and authSource.";
const ROLE = 'Give a user in the URL that has the role readWrite on the database.';

/** By the server's code. */
const REMEDIES: Record<string, string> = {
  13: ROLE,
  18: LOGIN,
  73: 'Name another database.',
  13297: 'Spell the database as the server does.',
};

/** Atlas gives this one code to every error of its own, so only the words tell them apart. */
const ATLAS_ERROR = 8000;

/** Any other error of Atlas's is retried. That includes a full cluster, which takes writes once it has space. */
const ATLAS_REMEDIES: [RegExp, string][] = [
  [/bad auth|authentication failed/i, LOGIN],
  [/user is not allowed/, ROLE],
  [
    /cannot create a new|atlas tier/i,
    "That is a limit of the cluster's tier. Drop what you do not need, or upgrade.",
  ],
];

function remedyFor(error: unknown): string | undefined {
  const text = describeError(error);
  if (errorCode(error) === ATLAS_ERROR) return ATLAS_REMEDIES.find(([words]) => words.test(text))?.[1];
  if (/certificate/i.test(text)) return "Check the URL's tls and tlsCAFile.";
  if (/wire version/i.test(text)) return 'Upgrade the server.';
  if (errorCode(error) === 'ENOENT') return 'Check the files that the URL names.';
  if (/^Mongo(Missing|Parse|InvalidArgument)/.test((error as Error).name)) return "Check the URL's options.";
  return REMEDIES[String(errorCode(error))];
}

export const explain = explainer(remedyFor);
