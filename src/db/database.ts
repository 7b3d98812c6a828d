import { type Dialect, Kysely } from 'kysely';
import { isBehind, migrate } from './migrate.js';
import type { Engine, Tables } from './schema.js';

/** What a search or a report needs. */
export type Readable = Pick<Database, 'engine' | 'reader'>;

/** A database that need not be up yet: it is migrated on the first use that reaches it. */
export class Database {
  readonly #db: Kysely<Tables>;
  readonly #reader: Kysely<Tables>;
  #isClosed = false;
  #migrated?: Promise<void>;

  /** `patientDialect` has no time limit on a query: a migration takes as long as the history is. */
  constructor(
    readonly engine: Engine,
    dialect: Dialect,
    private readonly patientDialect?: Dialect,
  ) {
    this.#db = new Kysely({ dialect });
    this.#reader = new Kysely({ dialect });
  }

  async ready(): Promise<Kysely<Tables>> {
    await (this.#migrated ??= this.#migrate().catch((error: unknown) => {
      this.#migrated = undefined;
      throw error;
    }));
    return this.#db;
  }

  /** For searches: connections of their own, opened on first use, so that no write waits. */
  async reader(): Promise<Kysely<Tables>> {
    await this.ready();
    if (this.#isClosed) throw new Error('the database is closed');
    return this.#reader;
  }

  async ping(): Promise<void> {
    await (await this.ready()).selectFrom('migrations').select('version').execute();
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#reader.destroy();
    await this.#db.destroy();
  }

  async #migrate(): Promise<void> {
    const dialect = this.patientDialect;
    if (!dialect || !(await isBehind(this.#db))) return migrate(this.#db, this.engine);
    const patient = new Kysely<Tables>({ dialect });
    await migrate(patient, this.engine).finally(() => patient.destroy());
  }
}
