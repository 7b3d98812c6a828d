import type { Statement } from './statement.js';

export const IMPORTS: readonly Statement[] = ['create table imports (digest plain_text primary key)'];
