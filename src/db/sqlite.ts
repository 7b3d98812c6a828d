import { once } from 'node:events';
import { closeSync, existsSync, openSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import {
  CompiledQuery,
  type DatabaseConnection,
  type Dialect,
  type Driver,
  type QueryResult,
  SqliteAdapter,
  SqliteIntrospector,
  SqliteQueryCompiler,
} from 'kysely';
import type { Reply, Request } from './sqlite-thread.js';

export function createIfMissing(file: string): void {
  // SQLite gives its log files the mode of this one. Closing one that is in use would drop this process's locks.
  if (!existsSync(file)) closeSync(openSync(file, 'a', 0o600));
}

/** SQLite on a thread of its own, so that neither a slow query nor a slow disk delays a pause. */
export function sqliteDialect(file: string, { create = true } = {}): Dialect {
  if (create) createIfMissing(file);
  return {
    createDriver: () => new ThreadDriver(file),
    createAdapter: () => new SqliteAdapter(),
    createQueryCompiler: () => new SqliteQueryCompiler(),
    createIntrospector: (db) => new SqliteIntrospector(db),
  };
}

/** There is one connection, and its users take turns. */
class ThreadDriver implements Driver, DatabaseConnection {
  #thread?: Worker;
  #lastTurn = Promise.resolve();
  #endTurn?: () => void;

  constructor(private readonly file: string) {}

  init(): Promise<void> {
    // A thread gets no TypeScript loader, so this is the built file even when the store runs from src/.
    this.#thread = new Worker(new URL('../../dist/db/sqlite-thread.js', import.meta.url), {
      workerData: this.file,
      resourceLimits: { maxYoungGenerationSizeMb: 2 },
    });
    return Promise.resolve();
  }

  async acquireConnection(): Promise<DatabaseConnection> {
    const previous = this.#lastTurn;
    let endTurn;
    this.#lastTurn = new Promise((resolve) => (endTurn = resolve));
    await previous;
    this.#endTurn = endTurn;
    return this;
  }

  releaseConnection(): Promise<void> {
    this.#endTurn?.();
    return Promise.resolve();
  }

  async executeQuery<Row>({ sql, parameters }: CompiledQuery): Promise<QueryResult<Row>> {
    if (!this.#thread) throw new Error('the database is closed');
    this.#thread.postMessage({ sql, parameters } satisfies Request);
    const [reply] = (await once(this.#thread, 'message')) as [Reply];
    if ('error' in reply) throw Object.assign(new Error(reply.error), { code: reply.code });
    return { rows: reply.rows as Row[] };
  }

  streamQuery(): never {
    throw new Error('a stream would keep the only connection: read in pages');
  }

  /** Immediate, because a transaction that starts by reading cannot wait for another process's write. */
  async beginTransaction(): Promise<void> {
    await this.executeQuery(CompiledQuery.raw('begin immediate'));
  }

  async commitTransaction(): Promise<void> {
    await this.executeQuery(CompiledQuery.raw('commit'));
  }

  async rollbackTransaction(): Promise<void> {
    await this.executeQuery(CompiledQuery.raw('rollback'));
  }

  async destroy(): Promise<void> {
    await this.acquireConnection();
    const thread = this.#thread;
    this.#thread = undefined;
    thread?.postMessage('close');
    if (thread) await once(thread, 'exit');
    await this.releaseConnection();
  }
}
