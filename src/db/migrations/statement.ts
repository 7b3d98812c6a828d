import type { QueryExecutorProvider } from 'kysely';

/** It has no table types, because those describe only the newest schema. */
export type Transaction = QueryExecutorProvider;

/** It must suit both SQLite and PostgreSQL, or name its engine. */
export type Statement =
  string | { sqlite?: string; postgres?: string } | ((tx: Transaction) => Promise<void>);
