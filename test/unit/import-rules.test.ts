import { expect, test } from '@jest/globals';
import { ESLint } from 'eslint';
import typescript from 'typescript-eslint';

const RULES = ['callreel/layers', '@typescript-eslint/no-restricted-imports'];

// Without types, the files need not exist and nothing is compiled.
const eslint = new ESLint({
  overrideConfig: typescript.configs.disableTypeChecked,
  ruleFilter: ({ ruleId }) => RULES.includes(ruleId),
});

async function complaints(file: string, code: string): Promise<string> {
  const [{ messages }] = await eslint.lintText(code, { filePath: `src/${file}` });
  return messages.map(({ message }) => message).join('\n');
}

test.each([
  ['db/a.ts', `import { a } from '../audit/log.js';`, 'db is below audit'],
  ['db/calls/a.ts', `import type { A } from '../../storage/storage.js';`, 'db is below storage'],
  ['db/a.ts', `export { a } from '../audit/log.js';`, 'db is below audit'],
  ['db/a.ts', `export * from '../audit/log.js';`, 'db is below audit'],
  ['db/a.ts', `await import('../audit/log.js');`, 'db is below audit'],
  ['db/a.ts', `type A = import('../audit/log.js').A;`, 'db is below audit'],
  ['db/a.ts', `import { a } from '../index.js';`, 'db is below .'],
  ['calls/model/a.ts', `import { a } from '../pause/timeline.js';`, 'calls/model is below calls/pause'],
  ['calls/live/a.ts', `import { a } from '../control.js';`, 'calls/live is below calls in'],
  ['unlisted/a.ts', `export const a = 1;`, 'Add unlisted to LAYERS'],
  ['calls/unlisted/a.ts', `export const a = 1;`, 'Add calls/unlisted to LAYERS'],
  ['db/migrations/9-a.ts', `import { a } from '../calls/rows.js';`, 'A released migration'],
  ['db/migrations/9-a.ts', `import type { Db } from '../schema.js';`, 'A released migration'],
])('%s may not have %s', async (file, code, complaint) => {
  expect(await complaints(file, code)).toContain(complaint);
});

test.each([
  ['audit/a.ts', `import { a } from '../db/calls/rows.js';`],
  ['db/calls/a.ts', `import { a } from '../schema.js';`],
  ['calls/a.ts', `import { a } from './live/recorder.js';`],
  ['db/migrations/9-a.ts', `import type { Statement } from './statement.js';`],
])('%s may have %s', async (file, code) => {
  expect(await complaints(file, code)).toBe('');
});
