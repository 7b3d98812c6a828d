import { type Dialect, Kysely, sql } from 'kysely';
import { isBehind, migrate } from './migrate.js';
import type { Reserve } from './reserve.js';
import type { Db, Engine, Tables } from './schema.js';
import { withDeadline } from '../lib/deadline.js';
import { codeOf } from '../lib/errors.js';

const MIGRATION_WAIT_MS = 5000;
const RETRY_MS = 1000;
/** SQLite has no file, or PostgreSQL has no such table. */
const GONE = ['SQLITE_CANTOPEN', '42P01'];

/** What a search or a report needs. */
export type Readable = Pick<Database, 'engine' | 'reader'>;

/** A database that need not be up yet: it is migrated on the first use that reaches it. */
export class Database {
  readonly #db: Kysely<Tables>;
  readonly #reader: Kysely<Tables>;
  readonly #preconditions: ((db: Db) => unknown)[] = [];
  #isClosed = false;
  #migrated?: Promise<void>;
  #isMigrated = false;
  #hasBeenOpen = false;
  #hasOldPages = false;
  #waitMs?: number;

  /** `migrationDialect` has no time limit on a query: a migration takes as long as the history is. */
  constructor(
    readonly engine: Engine,
    dialect: Dialect,
    private readonly migrationDialect?: Dialect,
    readonly reserve?: Reserve,
  ) {
    this.#db = new Kysely({ dialect });
    this.#reader = new Kysely({ dialect });
  }

  get hasBeenOpen(): boolean {
    return this.#hasBeenOpen;
  }

  /** From now on a query fails rather than wait long for a migration, so that a request gets its 503. */
  failWhileMigrating(): void {
    this.#waitMs = MIGRATION_WAIT_MS;
  }

  /** Runs before each attempt to migrate. While it throws, so does every use, and calls wait in the spool. */
  addPrecondition(check: (db: Db) => unknown): void {
    this.#preconditions.push(check);
  }

  /** Call it before a write that must succeed on a full disk. If there is no room to give, that write says why. */
  async makeRoom(): Promise<void> {
    await this.reserve?.makeRoom().catch(() => undefined);
  }

  migrated(): Promise<void> {
    return (this.#migrated ??= this.#migrate().then(
      () => void (this.#isMigrated = this.#hasBeenOpen = true),
      (error: unknown) => {
        const forget = () => (this.#migrated = undefined);
        // Each of a service's many tasks would otherwise ask the storage, too, at every try.
        if (this.#waitMs) setTimeout(forget, RETRY_MS).unref();
        else forget();
        throw error;
      },
    ));
  }

  async ready(): Promise<Kysely<Tables>> {
    if (this.#isMigrated) return this.#db;
    const migrated = this.migrated();
    await (this.#waitMs
      ? withDeadline(this.#waitMs, migrated, (late) => (late.message += ': it may be migrating'))
      : migrated);
    return this.#db;
  }

  /** For searches: connections of their own, opened on first use, so that no write waits. */
  async reader(): Promise<Kysely<Tables>> {
    await this.ready();
    if (this.#isClosed) throw new Error('the database is closed');
    return this.#reader;
  }

  async ping(): Promise<void> {
    const db = await this.ready();
    // After a failover, a session with the old primary still reads. A write shows that, even of no row.
    const probe =
      this.engine === 'postgres' ? sql`delete from migrations where false` : sql`select 1 from migrations`;
    await probe.execute(db).catch(async (error: unknown) => {
      if (!GONE.includes(codeOf(error) ?? '')) throw error;
      // It was removed under us, so the preconditions must judge it afresh.
      [this.#isMigrated, this.#migrated] = [false, undefined];
      await this.ready();
    });
  }

  /** Call it on removing what must leave no trace: SQLite's write-ahead log still holds the pages as they were. */
  noteOldPages(): void {
    this.#hasOldPages = this.engine === 'sqlite';
  }

  /** Empties that log, if any were noted. `serve` calls it each second, and a command at its end. */
  async dropOldPages(): Promise<void> {
    if (!this.#hasOldPages) return;
    this.#hasOldPages = false;
    try {
      const checkpoint = sql<{ busy: number }>`pragma wal_checkpoint(truncate)`;
      const { rows } = await checkpoint.execute(await this.ready());
      if (rows[0]?.busy) throw new Error('a long query keeps erased rows in the write-ahead log');
    } catch (error) {
      this.#hasOldPages = true;
      throw error;
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#reader.destroy();
    await this.#db.destroy();
  }

  async #migrate(): Promise<void> {
    for (const check of this.#preconditions) await check(this.#db);
    if (this.#isClosed) throw new Error('the database is closed');
    const dialect = this.migrationDialect;
    if (!dialect || !(await isBehind(this.#db))) return migrate(this.#db, this.engine);
    const migrator = new Kysely<Tables>({ dialect });
    await migrate(migrator, this.engine).finally(() => migrator.destroy());
  }
}
