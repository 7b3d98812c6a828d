import type { Statement } from './statement.js';

export const NOTES: readonly Statement[] = [];
