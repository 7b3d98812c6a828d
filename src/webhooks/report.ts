import { sql } from 'kysely';
import { isoTime } from '../calls/model/attempts.js';
import type { Readable } from '../db/database.js';
import type { Target } from './targets.js';

export interface TargetState {
  /** Its origin. Of one that is no longer in the settings there is only an id. */
  target: string;
  state: 'active' | 'disabled' | 'removed';
  waiting: number;
  givenUp: number;
  oldestAt: string | null;
  lastError: string | null;
}

export interface GivenUpEvent {
  id: string;
  target: string;
  type: string;
  callId: string;
  createdAt: string;
  givenUpAt: string;
  lastError: string | null;
}

const LISTED = 500;

const nameOf = (id: string, targets: readonly Target[]) =>
  targets.find((target) => target.id === id)?.origin ?? id;

/** The targets in the order of the settings, and then the removed ones that still have undelivered events. */
export async function targetStates(database: Readable, targets: readonly Target[]): Promise<TargetState[]> {
  const db = await database.reader();
  const { rows } = await sql<{
    id: string;
    waiting: number;
    givenUp: number;
    oldest: number | null;
    error: string | null;
  }>`
    with undelivered as (
      select target, created_at, due_at, given_up_at, last_error from webhooks where due_at is not null
      union all
      select target, null, due_at, given_up_at, last_error from webhooks where given_up_at is not null)
    select target as id, count(due_at) as waiting, count(given_up_at) as "givenUp", min(created_at) as oldest,
      (select last_error from undelivered other where other.target = undelivered.target and last_error is not null
       order by coalesce(due_at, given_up_at) desc limit 1) as error
    from undelivered group by target`.execute(db);
  const disabled = await db.selectFrom('disabled_webhook_targets').selectAll().execute();

  return [...new Set([...targets, ...rows].map(({ id }) => id))].map((id) => {
    const { waiting = 0, givenUp = 0, oldest = null, error = null } = rows.find((row) => row.id === id) ?? {};
    const isRemoved = !targets.some((target) => target.id === id);
    const state = isRemoved
      ? 'removed'
      : disabled.some(({ target }) => target === id)
        ? 'disabled'
        : 'active';
    return {
      target: nameOf(id, targets),
      state,
      waiting,
      givenUp,
      oldestAt: isoTime(oldest),
      lastError: error,
    };
  });
}

/** Newest first. */
export async function listGivenUp(database: Readable, targets: readonly Target[]): Promise<GivenUpEvent[]> {
  const givenUp = (await database.reader())
    .selectFrom('webhooks')
    .selectAll()
    .where('given_up_at', 'is not', null);
  return (await givenUp.orderBy('given_up_at', 'desc').limit(LISTED).execute()).map((row) => ({
    id: row.id,
    target: nameOf(row.target, targets),
    type: (JSON.parse(row.payload) as { type: string }).type,
    callId: row.call_id,
    createdAt: isoTime(row.created_at),
    givenUpAt: isoTime(row.given_up_at ?? 0),
    lastError: row.last_error,
  }));
}
