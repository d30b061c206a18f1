// What the transformer provider needs: its optional package, and a small published model as ONNX.
import { rmSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { findProgram, run } from './programs.mjs';

const PACKAGE = '@huggingface/transformers@4.3.2';
const MODEL = 'distilbert/distilbert-base-uncased-finetuned-sst-2-english';
const CONVERTERS = ['onnx==1.24.0', 'onnxruntime==1.32.0', 'safetensors==0.8.0', 'huggingface_hub==2.8.0'];
const script = fileURLToPath(new URL('transformer/export.py', import.meta.url));

async function convertModel(folder, log) {
  const system = findProgram({
    name: 'Python',
    commands: ['python3', 'python'],
    args: ['--version'],
    least: '3.11',
    site: 'https://www.python.org/downloads/',
  });
  const scratch = join(folder, 'python');
  const python = join(scratch, process.platform === 'win32' ? 'Scripts/python.exe' : 'bin/python');
  await run(system, ['-m', 'venv', scratch], { log });
  await run(python, ['-m', 'pip', 'install', '--no-compile', ...CONVERTERS], { log });
  const env = { HF_HUB_CACHE: join(scratch, 'hub') };
  await run(python, [script, MODEL, join(folder, 'distilbert-sst-2')], { env, log });
  rmSync(scratch, { recursive: true });
}

export const transformer = {
  name: 'transformer',
  title: 'Transformers.js and DistilBERT',
  pins: [PACKAGE, MODEL, ...CONVERTERS, await readFile(script, 'utf8')],

  async install({ folder, log }) {
    // The install scripts only fetch libraries for GPUs.
    await run('npm', ['install', '--prefix', folder, '--ignore-scripts', '--no-audit', PACKAGE], { log });
    await convertModel(folder, log);
  },

  start: async ({ folder }) => ({
    TEST_TRANSFORMER_PACKAGES: join(folder, 'node_modules'),
    TEST_TRANSFORMER_MODEL: join(folder, 'distilbert-sst-2'),
  }),
};
