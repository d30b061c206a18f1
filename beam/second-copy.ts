import { ChatbeamError } from '../model/errors.js';
import { PCollection } from './sdk.js';

// Each copy of Beam has its own registries of coders and operators, so parts from two cannot work together.
const REMEDY =
  'Two copies of apache-beam are loaded: the one in chatbeam, and one of your own. ' +
  "Import Beam from 'chatbeam/beam' in place of 'apache-beam'.";

/** Throws if one of our transforms is applied in a pipeline that another copy of Beam made. */
export function refuseSecondCopy(input: unknown): void {
  if (!(input instanceof PCollection) && 'getId' in Object(input)) throw new ChatbeamError(REMEDY);
}

/** Gives the remedy for an error from inside Beam, if a second copy is loaded. */
export function explainSecondCopy(error: unknown): unknown {
  const copies = Object.keys(require.cache).filter((path) => /apache_beam[\\/]pvalue\.js$/.test(path));
  const isFromBeam = error instanceof Error && /apache_beam|serialize-closures/.test(error.stack ?? '');
  return copies.length > 1 && isFromBeam ? new ChatbeamError(REMEDY, { cause: error }) : error;
}
