import { statSync, statfsSync } from 'node:fs';
import { dirname } from 'node:path';
import { parentPort, workerData } from 'node:worker_threads';
import Sqlite from 'better-sqlite3';

export interface Request {
  sql: string;
  parameters: readonly unknown[];
}
export type Reply = { rows: unknown[] } | { error: string; code?: string };

const KEPT_STATEMENTS = 500;
const KEPT_LOG_BYTES = 16 * 2 ** 20;

/** After these, only a new connection sees that the file has been repaired. */
const NEEDS_REOPENING = /^SQLITE_(CORRUPT|NOTADB|READONLY)/;

const file = workerData as string;
let database: Sqlite.Database | undefined;
let inode: number | undefined;
// Not for speed alone: the collector does not see a statement's native memory, so it frees them late.
const statements = new Map<string, Sqlite.Statement>();

const inodeNow = () => statSync(file, { throwIfNoEntry: false })?.ino;

function open(): Sqlite.Database {
  inode = inodeNow();
  if (inode === undefined) throw new Sqlite.SqliteError('there is no such file', 'SQLITE_CANTOPEN');
  const opened = new Sqlite(file, { fileMustExist: true });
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

function close(): void {
  statements.clear();
  database?.close();
  database = undefined;
}

function execute({ sql, parameters }: Request): unknown[] {
  // SQLite rolls back by itself when the disk is full, and a second rollback would hide that error.
  if (sql === 'rollback' && !database?.inTransaction) return [];
  // SQLite would go on committing to a file that has been removed or replaced.
  if (database && !database.inTransaction && inodeNow() !== inode) close();
  database ??= open();
  if (statements.size > KEPT_STATEMENTS) statements.clear();
  const statement = statements.get(sql) ?? database.prepare(sql);
  statements.set(sql, statement);
  if (statement.reader) return statement.all(parameters);
  statement.run(parameters);
  return [];
}

/** SQLite reports a full disk as an I/O error if it is the log's index that does not fit. */
function describe({ message, code }: NodeJS.ErrnoException): Reply {
  const isFull = code === 'SQLITE_IOERR_SHMSIZE' && statfsSync(dirname(file)).bavail === 0;
  return isFull ? { error: 'database or disk is full', code: 'SQLITE_FULL' } : { error: message, code };
}

parentPort?.on('message', (request: Request | 'close') => {
  if (request === 'close') {
    close();
    parentPort?.close();
    return;
  }
  try {
    parentPort?.postMessage({ rows: execute(request) } satisfies Reply);
  } catch (error) {
    const failure = error as NodeJS.ErrnoException;
    if (NEEDS_REOPENING.test(failure.code ?? '') && !database?.inTransaction) close();
    parentPort?.postMessage(describe(failure));
  }
});
