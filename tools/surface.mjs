// Lists what programs may rely on: exports, commands, flags, config keys, routes, and the views' columns.
import { readFileSync } from 'node:fs';
import { startDashboard } from '../dist/dashboard/index.js';
import { createLayout } from '../dist/model/tables.js';
import { derivedViews } from '../dist/model/views.js';
import { COMMANDS, optionsOf } from '../dist/scripts/command.js';
import { DUCKDB, Ledger } from '../dist/ledger/index.js';

const root = new URL('..', import.meta.url);

/** From the type declarations, so that exported types are listed too. */
function exported() {
  const { exports } = JSON.parse(readFileSync(new URL('package.json', root), 'utf8'));
  return Object.entries(exports).flatMap(([entry, { types }]) => {
    const declarations = types ? readFileSync(new URL(types, root), 'utf8') : '';
    const lists = declarations.matchAll(
      /^export (?:type )?\{(.*?)\}|^export (?:declare function|declare const|interface) (\w+)/gms,
    );
    const names = [...lists].flatMap(
      ([, list, one]) => one ?? list.replace(/\btype /g, '').match(/\w+/g) ?? [],
    );
    return [...new Set(names)].map((name) => `export chatbeam${entry.slice(1)} ${name}`);
  });
}

function commandLine() {
  const flags = Object.keys(COMMANDS).flatMap((command) =>
    optionsOf(command).flatMap(({ flag, aliases }) =>
      [flag, ...aliases].map((name) => `flag ${command} --${name}`),
    ),
  );
  const keys = optionsOf().flatMap(({ key, aliases, type }) => [
    ...[key, ...aliases].map((name) => `key ${name}`),
    ...(type.schema.enum ?? []).map((word) => `value ${key} ${word}`),
  ]);
  return [...flags, ...keys];
}

async function routes() {
  const dashboard = await startDashboard({ db: 'none.duckdb', port: 0, offline: true, warn() {} });
  try {
    const { paths } = await (await fetch(new URL('/api/openapi.json', dashboard.url))).json();
    return Object.entries(paths).flatMap(([path, methods]) =>
      Object.keys(methods).map((method) => `route ${path} ${method.toUpperCase()}`),
    );
  } finally {
    await dashboard.close();
  }
}

async function columns() {
  const layout = createLayout();
  const names = [
    ...layout.tables.map(({ view }) => view),
    ...derivedViews(layout, DUCKDB).map(({ name }) => name),
    'phrases',
    'alert_rules',
  ];
  const ledger = await Ledger.open(':memory:', { columns: {} });
  const found = await ledger.query('FROM duckdb_columns() WHERE NOT internal');
  await ledger.close();
  return found
    .filter((row) => names.includes(row.table_name))
    .map((row) => `column ${row.table_name} ${row.column_name} ${row.data_type}`);
}

export async function surface() {
  return [...new Set([...exported(), ...commandLine(), ...(await routes()), ...(await columns())])].sort();
}
