import { parentPort, workerData } from 'node:worker_threads';
import Sqlite from 'better-sqlite3';

export interface Request {
  sql: string;
  parameters: readonly unknown[];
}
export type Reply = { rows: unknown[] } | { error: string };

const KEPT_STATEMENTS = 500;
const KEPT_LOG_BYTES = 16 * 2 ** 20;

let database: Sqlite.Database | undefined;
// Not for speed alone: the collector does not see a statement's native memory, so it frees them late.
const statements = new Map<string, Sqlite.Statement>();

function open(): Sqlite.Database {
  const opened = new Sqlite(workerData as string);
  try {
    opened.pragma('journal_mode = WAL');
    // Segments are deleted on the strength of a commit, so it has to outlast a power cut.
    opened.pragma('synchronous = FULL');
    // Erased numbers and names must not linger in free pages.
    opened.pragma('secure_delete = ON');
    // A migration makes the log gigabytes long, and by default it never shrinks.
    opened.pragma(`journal_size_limit = ${KEPT_LOG_BYTES}`);
    opened.pragma('cache_size = -4000');
    return opened;
  } catch (error) {
    opened.close();
    throw error;
  }
}

function execute({ sql, parameters }: Request): unknown[] {
  database ??= open();
  // SQLite rolls back by itself when the disk is full, and a second rollback would hide that error.
  if (sql === 'rollback' && !database.inTransaction) return [];
  if (statements.size > KEPT_STATEMENTS) statements.clear();
  const statement = statements.get(sql) ?? database.prepare(sql);
  statements.set(sql, statement);
  if (statement.reader) return statement.all(parameters);
  statement.run(parameters);
  return [];
}

parentPort?.on('message', (request: Request | 'close') => {
  if (request === 'close') {
    database?.close();
    parentPort?.close();
    return;
  }
  try {
    parentPort?.postMessage({ rows: execute(request) } satisfies Reply);
  } catch (error) {
    parentPort?.postMessage({ error: (error as Error).message } satisfies Reply);
  }
});
