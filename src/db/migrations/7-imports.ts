import type { Statement } from '../migrate.js';

export const IMPORTS: readonly Statement[] = ['create table imports (digest plain_text primary key)'];
