// Writes the files that are derived from the declarations. With --check, it fails if one is out of date.
import { readFileSync, writeFileSync } from 'node:fs';
import { describeOption } from '../dist/scripts/arguments.js';
import { COMMANDS, optionsOf } from '../dist/scripts/command.js';
import { surface } from './surface.mjs';

const cell = (text) => text.replaceAll('|', '\\|');

function optionRow(option) {
  const { value, meaning } = describeOption(option);
  const aliases = option.aliases.map((alias) => ` Also \`--${alias}\`.`).join('');
  return `| \`${cell(`--${option.flag} ${value}`.trim())}\` | \`${option.key}\` | ${cell(meaning)}${aliases} |`;
}

/** Each option is described under the first command that has it. */
function optionsPage() {
  const described = new Set();
  const sections = Object.entries(COMMANDS).map(([name, { usage, about }]) => {
    const shown = optionsOf(name).filter(({ hidden }) => !hidden);
    const earlier = shown.filter(({ key }) => described.has(key));
    const fresh = shown.filter(({ key }) => !described.has(key) && described.add(key));
    const tables = [...new Set(fresh.map(({ group }) => group))].map((group) => {
      const rows = fresh.filter((option) => option.group === group);
      const head = `| ${describeOption(rows[0]).heading} | Key | Meaning |`;
      return [head, '|---|---|---|', ...rows.map(optionRow)].join('\n');
    });
    const also = earlier.map(({ flag }) => `\`--${flag}\``).join(', ');
    return [`## chatbeam ${usage}`, `${about}.`, ...tables, ...(also ? [`As above: ${also}.`] : [])].join(
      '\n\n',
    );
  });
  const introduction = `# Options

<!-- Made from the components' option tables by \`npm run reference\`. -->

Each option is a flag, a variable and a key of the config file, in that order of precedence: \`--batch-size\`, \`CHATBEAM_BATCH_SIZE\`, \`batchSize\`. A flag may have underscores for its dashes.

- The config file is \`chatbeam.yaml\` in the working folder, or what \`--config\` or \`CHATBEAM_CONFIG\` names. Its paths start from its own folder. See the [example](../examples/chatbeam.yaml), and the [JSON Schema](../chatbeam.schema.json) for editors.
- An option marked \`...\` takes several values: repeat the flag, or give the variable a YAML list such as \`[a, b]\`.
- A length of time is written as \`500ms\`, \`30s\`, \`5m\`, \`1h\` or \`90d\`.
- A name after "Also" works as a flag, a variable and a key too, unless it is another option's key. For \`reprocess\`, \`--from\` and \`--to\` mean \`--since\` and \`--through\`.
- \`--plugin FILE\` loads a file that calls \`defineSource\` or \`defineSink\`. A definition's \`options\`, such as \`{ redisGroup: { type: 'text', about: 'The consumer group.', default: 'chatbeam' } }\`, become flags, variables and keys, and arrive as \`context.options\`. The types are \`text\`, \`list\`, \`file\`, \`integer\`, \`duration\` and \`boolean\`. Text with \`secret: true\` stays out of errors, graphs and job requests. A program gives them to \`read\` and \`write\` as \`connectorOptions\`.
- The secrets of outside services are not options. They come from the variables or files that each service's page names.`;
  return `${[introduction, ...sections].join('\n\n')}\n`;
}

function configSchema() {
  // An option's own key comes last, and so wins over another's alias.
  const entry = (key, option) => [
    key,
    { description: describeOption(option).meaning, ...option.type.schema },
  ];
  const properties = [
    ...optionsOf().flatMap((option) => option.aliases.map((alias) => entry(alias, option))),
    ...optionsOf().map((option) => entry(option.key, option)),
  ];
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
