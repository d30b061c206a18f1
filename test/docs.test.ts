import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Ajv from 'ajv';
import { parse } from 'yaml';
import { COMMANDS, optionsOf } from '../scripts/command.js';

const at = (...path) => join(__dirname, '..', ...path);
const read = (path) => readFileSync(at(path), 'utf8');
const PAGES = [
  'README.md',
  ...readdirSync(at('docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

test('the public surface is whole, and the generated reference is current', () => {
  const { status, stderr } = spawnSync(process.execPath, [at('tools/reference.mjs'), '--check'], {
    encoding: 'utf8',
  });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
});

test('the schema takes the example config, and refuses a wrong one', () => {
  const isValid = new Ajv({ allowUnionTypes: true }).compile(JSON.parse(read('chatbeam.schema.json')));
  expect(isValid(parse(read('examples/chatbeam.yaml')))).toBe(true);
  expect(
    [{ colour: 'red' }, { runner: 'samza' }, { alerts: [{ name: 'a' }] }].map((config) => isValid(config)),
  ).toEqual([false, false, false]);
});

test('every link in the docs leads to a file and heading that exist', () => {
  const anchors = (path) =>
    [...read(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = PAGES.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(([link, file, anchor]) => {
      const path = file ? join(dirname(page), file) : page;
      return existsSync(at(path)) && (!anchor || anchors(path).includes(anchor)) ? [] : `${page} ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

test('the README leads to every page', () => {
  expect(PAGES.slice(1).filter((page) => !read('README.md').includes(`(${page}`))).toEqual([]);
});

test("every flag in the docs' commands is one of that command's", () => {
  const wrong = PAGES.flatMap((page) =>
    [
      ...read(page)
        .replaceAll('\\\n', '')
        .matchAll(/^(?:\w+=\S+ )*chatbeam ([a-z]+) (.*)/gm),
    ].flatMap(([, name, rest]) => {
      if (!COMMANDS[name] || /--runner dataflow/i.test(rest)) return [];
      const known = ['config', ...optionsOf(name).flatMap(({ flag, aliases }) => [flag, ...aliases])];
      const used = [...rest.matchAll(/ --([\w-]+)/g)].map(([, flag]) => flag.replaceAll('_', '-'));
      return used.filter((flag) => !known.includes(flag)).map((flag) => `${page}: ${name} --${flag}`);
    }),
  );
  expect(wrong).toEqual([]);
});
