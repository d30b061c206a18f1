#!/usr/bin/env node
import { errorCode } from '../model/errors.js';
import { main, report } from './main.js';

process.stdout.on('error', (error) => {
  // EPIPE means that a reader such as `head` has closed the pipe, which is no failure.
  if (errorCode(error) !== 'EPIPE') report(error);
  process.exit();
});
process.stderr.on('error', () => undefined);
process.on('uncaughtException', (error) => {
  report(error);
  process.exit();
});

// If the command awaits a promise that never settles, the event loop empties and Node would exit with status 0.
process.once('beforeExit', () =>
  report(new Error('the command was still waiting, with no I/O or timer left to wake it')),
);

// Ends once the output is flushed, even if a user's step has left a timer or socket open.
void main(process.argv.slice(2)).then(() =>
  process.stdout.write('', () => process.stderr.write('', () => process.exit())),
);
