// Python with pandas, for the manual's recipe.
import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { installPython, pythonIn } from './python.mjs';

const requirements = fileURLToPath(new URL('pandas/requirements.txt', import.meta.url));

export const pandas = {
  name: 'pandas',
  title: 'pandas',
  pins: [await readFile(requirements, 'utf8')],
  install: (place) => installPython(requirements, place),
  start: async ({ folder }) => ({ TEST_PANDAS_PYTHON: pythonIn(folder) }),
};
