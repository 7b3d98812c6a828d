import type { Statement } from './statement.js';

export const ATTRIBUTES: readonly Statement[] = [];
