import type { Statement } from './statement.js';

export const HOLDS: readonly Statement[] = [];
