#!/usr/bin/env node
// The worker of every portable runner: an image's entry point, or the command of Beam's process environment.
import { boot } from '../beam/worker/boot.js';
import { describeError } from '../model/errors.js';
import { fetchStaged } from './dataflow/worker.js';
import { loadCode } from './worker-code.js';

// A step that left a timer or a socket open must not keep a finished worker alive.
boot(process.argv.slice(2), { entry: __filename, load: (option) => fetchStaged(option).then(loadCode) }).then(
  (status) => process.exit(status),
  (error: unknown) => {
    console.error(describeError(error));
    process.exit(1);
  },
);
