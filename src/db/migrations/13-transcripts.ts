import type { Statement } from './statement.js';

export const TRANSCRIPTS: readonly Statement[] = [];
