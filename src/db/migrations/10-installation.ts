import type { Statement } from './statement.js';

export const INSTALLATION: readonly Statement[] = ['create table rebuilds (started_at bigint not null)'];
