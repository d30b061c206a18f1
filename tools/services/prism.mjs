// Prism, Beam's own portable runner. It cannot be bound to loopback alone, so it is only installed here:
// a test that needs it starts its own for as long as it takes.
import { join } from 'node:path';
import { buildWithGo, EXE } from './programs.mjs';

const PACKAGE = 'github.com/apache/beam/sdks/v2/go/cmd/prism@v2.78.0';

export const prism = {
  name: 'prism',
  title: 'Prism',
  pins: [PACKAGE],
  install: ({ folder, log, optimise }) =>
    buildWithGo(['install', PACKAGE], { env: { GOBIN: folder }, log, optimise }),
  start: async ({ folder }) => ({ TEST_PRISM_BINARY: join(folder, `prism${EXE}`) }),
};
