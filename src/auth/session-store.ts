import { randomUUID } from 'node:crypto';
import type { Selectable } from 'kysely';
import type { EventLog } from '../audit/event-log.js';
import { isoTime } from '../calls/model/attempts.js';
import { batches } from '../db/batches.js';
import type { Database } from '../db/database.js';
import type { Db, Tables } from '../db/schema.js';
import { DAY_MS } from '../lib/time.js';
import { enrol, setGroups } from './people.js';
import type { Person } from './sign-in.js';

export type Session = Selectable<Tables['sessions']>;

/** With `end`, the session has ended. Without, it has begun. */
export interface Change {
  session: Session;
  end?: { at: number; actor: string; address: string };
}

export const MAX_SESSIONS = 10_000;
/** A closed tab never signs out. */
export const IDLE_MS = 14 * DAY_MS;
/** For this long a page can still be told that its session expired, and a change that is sent twice revives none. */
const KEPT_MS = DAY_MS;

/** Makes every `serve` read the sessions again. Its lock also puts the writers in order. */
export const markChanged = (tx: Db) =>
  tx.updateTable('sessions_version').set({ version: randomUUID() }).execute();

/** The sessions and the people in the database. */
export class SessionStore {
  constructor(
    private readonly database: Database,
    private readonly eventLog: EventLog,
  ) {}

  async version(): Promise<string> {
    const db = await this.database.ready();
    return (await db.selectFrom('sessions_version').select('version').executeTakeFirstOrThrow()).version;
  }

  /** Those that nobody has ended, newest first. */
  async open(): Promise<Session[]> {
    const all = (await this.database.ready()).selectFrom('sessions').selectAll();
    return all.where('ended_at', 'is', null).orderBy('created_at', 'desc').orderBy('id').execute();
  }

  async people() {
    return (await this.database.ready()).selectFrom('people').selectAll().orderBy('name').execute();
  }

  /** Returns the session as it was stored, with the person's name and groups. */
  signIn(person: Person, session: Session): Promise<Session> {
    const { issuer, subject, groups } = person;
    return this.#change(async (tx) => {
      const [name, groups_json] = [await enrol(tx, person), JSON.stringify(groups)];
      await setGroups(tx, name, { groups_json, signed_in_at: session.created_at });
      const stored = { ...session, name, groups_json };
      await insert(tx, stored);
      await trim(tx);
      const detail = { groups, issuer, subject, address: session.address };
      await this.eventLog.write(tx, [{ action: 'sign-in', actor: name, detail }]);
      return stored;
    });
  }

  noteRefused(person: Omit<Person, 'groups'>, hasNoRole: boolean): Promise<string> {
    return this.#change(async (tx) => {
      const name = await enrol(tx, person);
      if (hasNoRole) await setGroups(tx, name, { groups_json: '[]', signed_in_at: Date.now() });
      return name;
    });
  }

  /** A repeat is harmless. */
  apply(changes: Change[]): Promise<void> {
    return this.#change(async (tx) => {
      for (const { session, end } of changes) {
        await insert(tx, session);
        if (!end) continue;
        const ended = await tx
          .updateTable('sessions')
          .set({ ended_at: end.at })
          .where('id', '=', session.id)
          .where('ended_at', 'is', null)
          .returning('id')
          .executeTakeFirst();
        const { name, groups_json } = session;
        const { at, actor, address } = end;
        // The log has no entry for a token's own coming and going, in a browser or in a program.
        if (ended && (groups_json !== null || actor !== name))
          await this.eventLog.write(tx, [
            { action: 'sign-out', actor, at: isoTime(at), detail: { name, address } },
          ]);
      }
      await trim(tx);
    });
  }

  /** Notes that these are in use, and deletes those that are long over. */
  async tidy(usedIds: string[]): Promise<void> {
    const [db, now] = [await this.database.ready(), Date.now()];
    for (const ids of batches(usedIds))
      await db.updateTable('sessions').set({ used_at: now }).where('id', 'in', ids).execute();
    const over = db
      .selectFrom('sessions')
      .select('id')
      .where((where) =>
        where.or([
          where('ended_at', '<', now - KEPT_MS),
          where('expires_at', '<', now - KEPT_MS),
          where('used_at', '<', now - IDLE_MS),
        ]),
      );
    if (await over.limit(1).executeTakeFirst())
      await this.#change((tx) => tx.deleteFrom('sessions').where('id', 'in', over).execute());
  }

  async #change<Result>(work: (tx: Db) => Promise<Result>): Promise<Result> {
    return (await this.database.ready()).transaction().execute(async (tx) => {
      await markChanged(tx);
      return work(tx);
    });
  }
}

const insert = (tx: Db, session: Session) =>
  tx
    .insertInto('sessions')
    .values(session)
    .onConflict((conflict) => conflict.doNothing())
    .execute();

/** Over the limit, those that are over go first. Then whoever has the most loses some, so nobody can push others out. */
async function trim(tx: Db): Promise<void> {
  const counted = tx.selectFrom('sessions').select(({ fn }) => fn.countAll<number>().as('count'));
  const excess = (await counted.executeTakeFirstOrThrow()).count - MAX_SESSIONS;
  if (excess <= 0) return;
  const ranked = tx
    .selectFrom('sessions')
    .select(({ fn, eb }) => [
      'id',
      eb
        .case()
        .when(eb.or([eb('ended_at', 'is not', null), eb('expires_at', '<', Date.now())]))
        .then(1)
        .else(0)
        .end()
        .as('is_over'),
      fn
        .agg('row_number')
        .over((over) => over.partitionBy('name').orderBy('used_at', 'desc'))
        .as('place'),
    ])
    .as('ranked');
  const last = tx.selectFrom(ranked).select('id').orderBy('is_over', 'desc').orderBy('place', 'desc');
  await tx.deleteFrom('sessions').where('id', 'in', last.limit(excess)).execute();
}
