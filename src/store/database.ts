import { type Dialect, Kysely } from 'kysely';
import { type Engine, type Tables, migrate } from './schema.js';

/** A database that need not be up yet: it is migrated on the first use that reaches it. */
export class Database {
  readonly #db: Kysely<Tables>;
  #migrated?: Promise<void>;

  constructor(
    readonly engine: Engine,
    dialect: Dialect,
  ) {
    this.#db = new Kysely({ dialect });
  }

  async ready(): Promise<Kysely<Tables>> {
    await (this.#migrated ??= migrate(this.#db, this.engine).catch((error: unknown) => {
      this.#migrated = undefined;
      throw error;
    }));
    return this.#db;
  }

  async ping(): Promise<void> {
    await (await this.ready()).selectFrom('migrations').select('version').execute();
  }

  close(): Promise<void> {
    return this.#db.destroy();
  }
}
