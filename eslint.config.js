import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

const forbidImports = (group, message) => ({
  'no-restricted-imports': ['error', { patterns: [{ group, message }] }],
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
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
    },
  },
  {
    files: ['src/**/*.ts'],
    ignores: ['src/asterisk/**'],
    rules: forbidImports(['ari-client', 'asterisk-manager'], 'Only src/asterisk talks to the PBX.'),
  },
  {
    files: ['src/calls/**/*.ts'],
    rules: forbidImports(
      ['../*', 'node:fs*', 'node:net', 'ari-client', 'asterisk-manager', 'express', 'kysely'],
      'The domain imports no adapter.',
    ),
  },
);
