import type { Statement } from './statement.js';

export const SESSIONS: readonly Statement[] = [];
