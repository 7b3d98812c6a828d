import { type Generated, type Kysely, sql } from 'kysely';

export type Engine = 'sqlite' | 'postgres';

/** Times are epoch milliseconds. A JSON column is the truth, and the columns beside it are for searching. */
export interface Tables {
  calls: {
    id: string;
    pbx: string;
    started_at: number;
    state: string;
    direction: string;
    from_number: string;
    to_number: string;
    /** What the PBX knows. Only `serve` writes it. */
    call_json: string;
    /** What the merge found, kept apart so that neither writer undoes the other. */
    merge_json: string | null;
    merge_state: 'ready' | 'absent' | 'failed' | null;
    /** 1 once the spool has nothing more to say, and may be emptied. */
    sealed: Generated<0 | 1>;
  };
  attempts: {
    call_id: string;
    position: number;
    call_started_at: number;
    endpoint: string;
    sip_code: number | null;
  };
  jobs: { id: string; pbx: string; payload: string; failures: number; due_at: number };
  migrations: { version: number };
}

/** Only ever append. Every statement must suit both SQLite and PostgreSQL. */
export const MIGRATIONS: readonly (readonly string[])[] = [
  [
    `create table calls (
       id text primary key, pbx text not null, started_at bigint not null, state text not null,
       direction text not null, from_number text not null, to_number text not null, call_json text not null,
       merge_json text, merge_state text, sealed smallint not null default 0)`,
    `create index calls_by_time on calls (started_at, id)`,
    `create index calls_by_caller on calls (from_number, started_at)`,
    `create index calls_by_callee on calls (to_number, started_at)`,
    `create index calls_live on calls (started_at, id) where state = 'live'`,
    `create index calls_unsealed on calls (pbx, merge_state) where sealed = 0`,
    `create table attempts (
       call_id text not null references calls on delete cascade, position integer not null,
       call_started_at bigint not null, endpoint text not null, sip_code integer,
       primary key (call_id, position))`,
    `create index attempts_by_endpoint on attempts (endpoint, call_started_at)`,
    `create index attempts_by_code on attempts (sip_code, call_started_at)`,
    `create table jobs (
       id text primary key, pbx text not null, payload text not null, failures integer not null,
       due_at bigint not null)`,
    `create index jobs_by_due on jobs (pbx, due_at)`,
  ],
];

export class NewerSchemaError extends Error {}

/** Applies all that is missing, or nothing. Processes that start together take turns. */
export async function migrate(db: Kysely<Tables>, engine: Engine, migrations = MIGRATIONS): Promise<void> {
  await db.transaction().execute(async (tx) => {
    if (engine === 'postgres') await sql`select pg_advisory_xact_lock(hashtext('callreel'))`.execute(tx);
    await sql`create table if not exists migrations (version integer primary key)`.execute(tx);
    const applied = (await tx.selectFrom('migrations').select('version').execute()).length;
    if (applied > migrations.length) {
      throw new NewerSchemaError(
        `the database is from a newer callreel (schema ${applied}, not ${migrations.length}): upgrade this one`,
      );
    }
    for (const [index, statements] of migrations.entries()) {
      if (index < applied) continue;
      for (const statement of statements) await sql.raw(statement).execute(tx);
      await tx
        .insertInto('migrations')
        .values({ version: index + 1 })
        .execute();
    }
  });
}
