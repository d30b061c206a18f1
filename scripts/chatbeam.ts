#!/usr/bin/env node
import { errorCode } from '../model/errors.js';
import { main, report } from './main.js';

process.stdout.on('error', (error) => {
  // A reader such as `head` has all that it wants.
  if (errorCode(error) !== 'EPIPE') report(error);
  process.exit();
});
process.stderr.on('error', () => undefined);
process.on('uncaughtException', (error) => {
  report(error);
  process.exit();
});

// Node would otherwise exit with success, in silence, if all that is left is a promise that nothing settles.
process.once('beforeExit', () =>
  report(new Error('the work stopped short, waiting for something that cannot happen')),
);

// Ends once the output is flushed, even if a user's step has left a timer or socket open.
void main(process.argv.slice(2)).then(() =>
  process.stdout.write('', () => process.stderr.write('', () => process.exit())),
);
