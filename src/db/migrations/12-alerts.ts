import type { Statement } from './statement.js';

export const ALERTS: readonly Statement[] = [];
