import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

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
    rules: {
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
  forbidImports(['client', 'dashboard'], {
    regex: '^node:|^\\.\\./(http|db)/|^\\.\\./\\.\\./(?!client/|calls/|lib/time\\.js$)',
    allowTypeImports: true,
    message: "A browser gets only the domain, and the server's types.",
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
