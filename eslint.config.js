import path from 'node:path';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** From the lowest. A folder of src imports only from those before it, so no two folders can form a cycle. */
const LAYERS = `
  lib
  calls/model calls/pause calls/live calls/audio-loss calls
  numbers audio speech spool
  db storage queue webhooks settings audit asterisk dialplan
  reports recordings evidence auth monitoring alerts
  worker scan pipeline import freepbx reconcile
  http client dashboard doctor cli .`
  .trim()
  .split(/\s+/);

/** Each subfolder of calls is a layer. Any other subfolder belongs to its parent's. */
function layerOf(file) {
  const [top, sub] = path.relative(path.join(import.meta.dirname, 'src'), path.dirname(file)).split(path.sep);
  return top === 'calls' && sub ? `calls/${sub}` : top || '.';
}

/** This resolves each path, because a pattern cannot tell whether `../calls/` means src/calls or src/db/calls. */
const layers = {
  create(context) {
    const own = layerOf(context.filename);
    if (!LAYERS.includes(own))
      return {
        Program: (node) => context.report({ node, message: `Add ${own} to LAYERS in eslint.config.js.` }),
      };
    return {
      'ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration, TSImportType'({
        source,
      }) {
        if (!source?.value?.startsWith('.')) return;
        const other = layerOf(path.resolve(path.dirname(context.filename), source.value));
        if (LAYERS.indexOf(other) > LAYERS.indexOf(own))
          context.report({
            node: source,
            message: `${own} is below ${other} in LAYERS, and must not import it.`,
          });
      },
    };
  },
};

const ONLY_ASTERISK = {
  group: ['ari-client', 'asterisk-manager'],
  message: 'Only src/asterisk talks to the PBX.',
};
const ONLY_HTTP = { group: ['express', 'helmet', '**/http/*'], message: 'A feature does not know of HTTP.' };
const ONLY_CLI = { group: ['commander', '**/cli/*'], message: 'Only src/cli puts the features together.' };

/** A later entry replaces an earlier one, so each lists all that its folders must not import. */
const forbidImports = (folders, ...patterns) => ({
  files: folders.map((folder) => `src/${folder}/**/*.{ts,tsx}`),
  rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns }] },
});

export default defineConfig(
  { ignores: ['dist', 'data'] },
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.{ts,tsx}'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { callreel: { rules: { layers } } },
    rules: {
      'callreel/layers': 'error',
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': [
        'error',
        { ignoreArrowShorthand: true, ignoreVoidReturningFunctions: true },
      ],
    },
  },
  forbidImports(['*'], ONLY_ASTERISK, ONLY_HTTP, ONLY_CLI),
  forbidImports(['asterisk'], ONLY_HTTP, ONLY_CLI),
  forbidImports(['http'], ONLY_ASTERISK, ONLY_CLI),
  forbidImports(['cli'], ONLY_ASTERISK),
  forbidImports(['lib'], { regex: '^(?!node:|\\./)', message: 'lib imports only Node and itself.' }),
  forbidImports(['calls'], {
    regex:
      '^(?!\\./|(\\.\\./)+(lib/(log|errors)|model/|pause/|live/|control\\.js)|node:(util|events|crypto)$)',
    message: 'The domain imports no adapter.',
  }),
  forbidImports(['db/migrations'], {
    regex: '^(?!node:|kysely$|\\./[\\w-]+\\.js$)',
    message: 'A released migration must never change, so it keeps its own copy of the code that it needs.',
  }),
  forbidImports(['client', 'dashboard'], {
    regex: '^node:|^\\.\\./(http|db)/|^\\.\\./\\.\\./(?!client/|calls/|lib/time\\.js$)',
    allowTypeImports: true,
    message: "A browser gets only the domain, lib/time, and the server's types.",
  }),
  {
    files: ['src/**/*.ts'],
    ignores: ['src/db/calls/**'],
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector:
            "CallExpression[callee.property.name=/^(insertInto|updateTable|deleteFrom)$/][arguments.0.value='calls']",
          message: 'Only src/db/calls writes the calls table.',
        },
      ],
    },
  },
);
