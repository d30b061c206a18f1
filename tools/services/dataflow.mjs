// What the Dataflow submission is held against: Google's schema of the API, and a job of Beam's Go SDK.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildWithGo, EXE, findGo } from './programs.mjs';

const source = fileURLToPath(new URL('gosubmit', import.meta.url));

export const dataflow = {
  name: 'dataflow',
  title: "Beam's Go SDK",
  pins: ['main.go', 'go.mod', 'go.sum'].map((file) => readFileSync(join(source, file), 'utf8')),

  async install({ folder, log }) {
    await buildWithGo(['build', '-o', join(folder, `gosubmit${EXE}`), '.'], { cwd: source, log });
    const api = execFileSync(findGo(), ['list', '-m', '-f', '{{.Dir}}', 'google.golang.org/api'], {
      cwd: source,
      env: { ...process.env, GOWORK: 'off' },
      encoding: 'utf8',
    });
    const schema = readFileSync(join(api.trim(), 'dataflow', 'v1b3', 'dataflow-api.json'));
    writeFileSync(join(folder, 'dataflow-api.json'), schema);
  },

  start: async ({ folder }) => ({
    TEST_GO_SUBMIT_BINARY: join(folder, `gosubmit${EXE}`),
    TEST_DATAFLOW_SCHEMA: join(folder, 'dataflow-api.json'),
  }),
};
