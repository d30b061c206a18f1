// Writes the files that are derived from the declarations. With --check, it fails if one is out of date.
import { readFileSync, writeFileSync } from 'node:fs';
import { flagOf, OPTIONS, variableOf } from '../dist/model/options.js';
import { COMMANDS } from '../dist/scripts/command.js';
import { surface } from './surface.mjs';

const cell = (text) => text.replaceAll('|', '\\|');

function optionRow(name) {
  const { type, about } = OPTIONS[name];
  const value = type.placeholder ? ` ${type.placeholder}${type.isList ? '...' : ''}` : '';
  return `| \`${cell(`--${flagOf(name)}${value}`)}\` | \`${name}\` | ${cell(about)} |`;
}

/** Each option is described under the first command that has it. */
function optionsPage() {
  const described = new Set();
  const sections = Object.values(COMMANDS).map(({ usage, about, options }) => {
    const earlier = Object.values(options)
      .flat()
      .filter((name) => described.has(name));
    const tables = Object.entries(options).flatMap(([heading, names]) => {
      const fresh = names.filter((name) => !described.has(name) && described.add(name));
      return fresh.length === 0
        ? []
        : [`| ${heading} | Key | Meaning (default) |`, '|---|---|---|', ...fresh.map(optionRow)].join('\n');
    });
    const also = earlier.map((name) => `\`--${flagOf(name)}\``).join(', ');
    return [`## chatbeam ${usage}`, `${about}.`, ...tables, ...(also ? [`As above: ${also}.`] : [])].join(
      '\n\n',
    );
  });
  const introduction = `# Options

<!-- Made from model/options.ts by \`npm run reference\`. -->

Each option is a flag, a variable and a key of the config file, in that order of precedence: \`--batch-size\`, \`${variableOf('batchSize')}\`, \`batchSize\`. A flag may have underscores for its dashes.

- The config file is \`chatbeam.yaml\` in the working folder, or what \`--config\` or \`CHATBEAM_CONFIG\` names. Its paths start from its own folder. See the [example](../examples/chatbeam.yaml), and the [JSON Schema](../chatbeam.schema.json) for editors.
- An option marked \`...\` takes several values: repeat the flag, or give the variable a YAML list such as \`[a, b]\`.
- A length of time is written as \`500ms\`, \`30s\`, \`5m\`, \`1h\` or \`90d\`.
- Secrets are not options. They come from the variables or files that each service's page names.`;
  return `${[introduction, ...sections].join('\n\n')}\n`;
}

function configSchema() {
  const properties = Object.entries(OPTIONS).map(([name, { type, about }]) => [
    name,
    { description: about, ...type.schema },
  ]);
  const schema = {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'chatbeam.yaml',
    type: 'object',
    properties: Object.fromEntries(properties),
    additionalProperties: false,
  };
  return `${JSON.stringify(schema, null, 2)}\n`;
}

const at = (path) => new URL(`../${path}`, import.meta.url);
const lines = await surface();
const gone = readFileSync(at('surface.txt'), 'utf8')
  .split('\n')
  .filter((line) => line && !lines.includes(line));
if (gone.length > 0) {
  console.error(`These are public, and must keep working:\n${gone.join('\n')}`);
  process.exit(1);
}

const files = {
  'docs/options.md': optionsPage(),
  'chatbeam.schema.json': configSchema(),
  'surface.txt': `${lines.join('\n')}\n`,
};
for (const [path, text] of Object.entries(files)) {
  if (!process.argv.includes('--check')) writeFileSync(at(path), text);
  else if (readFileSync(at(path), 'utf8') !== text) {
    console.error(`${path} is out of date. Run \`npm run reference\`.`);
    process.exitCode = 1;
  }
}
