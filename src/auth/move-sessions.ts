import { sql } from 'kysely';
import { batches } from '../db/batches.js';
import type { Db } from '../db/schema.js';
import { enrol, setGroups } from './people.js';
import { markChanged } from './session-store.js';
import { ADMIN } from './tokens.js';

/**
 * Copies the people, and the sessions, to a shared database. A session is left out if its name means someone else there
 * or its person has signed in there since, and an ended one is never revived.
 */
export async function moveSessions(source: Db, target: Db): Promise<void> {
  const names = new Set<string>([ADMIN.name]);
  for (const person of await source.selectFrom('people').selectAll().execute()) {
    const name = await enrol(target, person);
    const there = target.selectFrom('people').select('signed_in_at').where('name', '=', name);
    const { signed_in_at } = await there.executeTakeFirstOrThrow();
    if (signed_in_at > person.signed_in_at) continue;
    await setGroups(target, name, person);
    if (name === person.name) names.add(name);
  }
  const hashes = new Set(
    (await target.selectFrom('tokens').select('hash').execute()).map(({ hash }) => hash),
  );
  for (const { name, hash } of await source.selectFrom('tokens').selectAll().execute())
    if (hashes.has(hash)) names.add(name);

  const sessions = await source.selectFrom('sessions').selectAll().execute();
  const ended_at = sql<number | null>`coalesce(sessions.ended_at, excluded.ended_at)`;
  for (const rows of batches(sessions.filter(({ name }) => names.has(name))))
    await target
      .insertInto('sessions')
      .values(rows)
      .onConflict((conflict) => conflict.column('id').doUpdateSet({ ended_at }))
      .execute();
  await markChanged(target);
}
