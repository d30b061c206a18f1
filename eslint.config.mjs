import js from '@eslint/js';
import tseslint from 'typescript-eslint';
import noImportCycles from './tools/no-import-cycles.mjs';

/** The source folders, highest first. A folder imports only from rows below its own. */
const LAYERS = [
  ['scripts'],
  ['dashboard'],
  ['maintenance'],
  ['runners'],
  ['pipelines'],
  ['sources', 'sinks'],
  ['ledger'],
  ['transforms'],
  ['beam', 'clients'],
  ['model'],
];

const layering = LAYERS.flatMap((row, depth) =>
  row.map((folder) => {
    const forbidden = [...LAYERS.slice(0, depth + 1).flat(), 'test', 'bench', 'tools'].filter(
      (other) => other !== folder,
    );
    const patterns = [
      {
        regex: `^(\\.\\./)+(${forbidden.join('|')})(/|$)`,
        message: `${folder}/ imports only from the folders below it (docs/architecture.md).`,
      },
    ];
    if (folder !== 'ledger') {
      patterns.push({
        regex: '^(\\.\\./)+ledger/(?!index\\.js$)',
        message: 'Use the ledger through ledger/index.js.',
      });
    }
    if (folder !== 'beam') {
      patterns.push({ regex: '^apache-beam', message: "Only beam/ touches the SDK's internals." });
    }
    return {
      files: [`${folder}/**/*.{ts,tsx}`],
      rules: {
        'no-restricted-imports': ['error', { patterns }],
        'no-restricted-syntax': [
          'error',
          ...patterns.map(({ regex, message }) => ({
            selector: `ImportExpression[source.value=/${regex.replaceAll('/', '\\u002F')}/]`,
            message,
          })),
        ],
        '@typescript-eslint/explicit-module-boundary-types': 'error',
      },
    };
  }),
);

export default tseslint.config(
  { ignores: ['dist', '.cache', 'coverage', 'test/fixtures/cases'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    rules: {
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['**/*.mjs', '**/*.cjs'],
    languageOptions: {
      globals: Object.fromEntries(
        ['process', 'console', 'Buffer', 'URL', 'fetch', 'performance', 'setTimeout', 'clearTimeout'].map(
          (name) => [name, 'readonly'],
        ),
      ),
    },
  },
  {
    files: ['**/*.{ts,tsx}'],
    plugins: { chatbeam: { rules: { 'no-import-cycles': noImportCycles } } },
    rules: { 'chatbeam/no-import-cycles': 'error' },
  },
  layering,
);
