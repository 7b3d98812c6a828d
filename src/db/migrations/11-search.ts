import type { Statement } from './statement.js';

export const FOLDED_SEARCH: readonly Statement[] = [];
