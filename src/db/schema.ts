import { type Generated, type Kysely, sql } from 'kysely';
import { BROAD_KINDS_MIGRATION } from './migrations/4-broad-kinds.js';
import { COMPLIANCE_MIGRATION, type ComplianceTables } from './migrations/4-baseline.js';
import { type KindRow, LISTINGS_MIGRATION, type ListingRow } from './migrations/listings.js';

/** A database, or a transaction on it. */
export type Db = Kysely<Tables>;

export type Engine = 'sqlite' | 'postgres';

/** Times are epoch milliseconds. A JSON column is the truth, and the columns beside it are for searching. */
export interface Tables extends ComplianceTables {
  calls: {
    id: string;
    pbx: string;
    started_at: number;
    state: string;
    direction: string;
    from_number: string;
    to_number: string;
    /** 1 if any attempt was. */
    answered: number;
    /** The recording's state while the call is live. */
    capture_state: string;
    /** What the PBX knows. Only `serve` writes it. */
    call_json: string;
    /** What the merge found, kept apart so that neither writer undoes the other. */
    merge_json: string | null;
    merge_state: 'ready' | 'absent' | 'failed' | 'deleted' | null;
    /** 1 once the spool has nothing more to say, and may be emptied. */
    sealed: Generated<0 | 1>;
    /** 1 once no segment is left anywhere, and the call has its manifest. */
    signed: Generated<0 | 1>;
    hold_json: string | null;
  };
  attempts: {
    call_id: string;
    position: number;
    call_started_at: number;
    /** These repeat the call's, so that statistics need no join. */
    direction: string;
    from_number: string;
    to_number: string;
    endpoint: string;
    technology: string;
    sip_code: number | null;
    outcome: string;
    pdd_ms: number | null;
    talk_ms: number | null;
    loss_ratio: number | null;
    jitter_ms: number | null;
    rtt_ms: number | null;
    mos_estimate: number | null;
  };
  kinds: KindRow;
  broad_kinds: Omit<KindRow, 'endpoint'>;
  listings: ListingRow;
  jobs: { id: string; pbx: string; payload: string; failures: number; due_at: number };
  migrations: { version: number };
}

export type Statement = string | Partial<Record<Engine, string>>;

/** Only ever append. A statement must suit both SQLite and PostgreSQL, or name its engine. */
export const MIGRATIONS: readonly (readonly Statement[])[] = [
  [
    // Sorted by its bytes, as all text is in SQLite, so that the numbers with a prefix are one run of an index.
    { postgres: `create domain plain_text as text collate "C"` },
    `create table calls (
       id plain_text primary key, pbx text not null, started_at bigint not null, state text not null,
       direction text not null, from_number plain_text not null, to_number plain_text not null,
       answered smallint not null, capture_state text not null, merge_state text,
       sealed smallint not null default 0, call_json text not null, merge_json text)`,
    `create index calls_by_time on calls (direction, started_at, id, to_number)`,
    `create index calls_by_caller on calls (direction, from_number, started_at, id)`,
    `create index calls_by_callee on calls (direction, to_number, started_at, id)`,
    `create index calls_by_merge on calls (merge_state, answered, direction, started_at, id)`,
    `create index calls_live on calls (started_at, id) where state = 'live'`,
    `create index calls_unsealed on calls (pbx, merge_state) where sealed = 0`,
    `create table attempts (
       call_id plain_text not null references calls on delete cascade, position integer not null,
       call_started_at bigint not null, direction text not null, from_number plain_text not null,
       to_number plain_text not null, endpoint plain_text not null, technology text not null,
       sip_code integer, outcome text not null, pdd_ms bigint, talk_ms double precision,
       loss_ratio double precision, jitter_ms double precision, rtt_ms double precision,
       mos_estimate double precision)`,
    `create unique index attempts_by_call on attempts (call_id, position)`,
    `create index attempts_by_time on attempts (call_started_at)`,
    `create index attempts_by_route on attempts (endpoint, direction, to_number)`,
    `create index attempts_by_outcome on attempts (outcome, direction, call_started_at, call_id)`,
    `create index attempts_by_code on attempts (sip_code, outcome, direction, call_started_at, call_id)`,
    `create index attempts_by_endpoint on attempts (endpoint, outcome, direction, call_started_at, call_id)`,
    `create index attempts_by_endpoint_and_code
       on attempts (endpoint, sip_code, outcome, direction, call_started_at, call_id)`,
    `create table jobs (
       id text primary key, pbx text not null, payload text not null, failures integer not null,
       due_at bigint not null)`,
    `create index jobs_by_due on jobs (pbx, due_at)`,
  ],
  COMPLIANCE_MIGRATION,
  LISTINGS_MIGRATION,
  BROAD_KINDS_MIGRATION,
];

export class NewerSchemaError extends Error {}

/** Whether a migration is due, as far as one quick look can tell. */
export async function isBehind(db: Kysely<Tables>): Promise<boolean> {
  const applied = await db
    .selectFrom('migrations')
    .select('version')
    .execute()
    .catch(() => []);
  return applied.length > 0 && applied.length < MIGRATIONS.length;
}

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
      for (const statement of statements) {
        const text = typeof statement === 'string' ? statement : statement[engine];
        if (text) await sql.raw(text).execute(tx);
      }
      await tx
        .insertInto('migrations')
        .values({ version: index + 1 })
        .execute();
    }
  });
}
