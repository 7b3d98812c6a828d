import type { Statement } from './statement.js';

export const ERASURES: readonly Statement[] = [];
