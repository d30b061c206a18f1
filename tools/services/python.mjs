import { join } from 'node:path';
import { findProgram, run } from './programs.mjs';

export const pythonIn = (folder) =>
  join(folder, process.platform === 'win32' ? 'Scripts/python.exe' : 'bin/python');

/** Makes a virtual environment with the packages of a requirements file. */
export async function installPython(requirements, { folder, log }) {
  const python = findProgram({
    name: 'Python',
    commands: ['python3', 'python', 'python3.13', 'python3.12', 'python3.11'],
    args: ['--version'],
    least: '3.11',
    site: 'https://www.python.org/downloads/',
  });
  await run(python, ['-m', 'venv', folder], { log });
  await run(pythonIn(folder), ['-m', 'pip', 'install', '--no-compile', '-r', requirements], { log });
}
