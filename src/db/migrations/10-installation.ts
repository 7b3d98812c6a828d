import type { Statement } from './statement.js';

export const INSTALLATION: readonly Statement[] = [];
