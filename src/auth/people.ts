import type { Db } from '../db/schema.js';
import { sha256 } from '../lib/digest.js';
import type { Person } from './sign-in.js';

/**
 * The name by which the audit log knows a person. They keep their first name for good, and one that somebody else has
 * gets a suffix.
 */
export async function enrol(
  tx: Db,
  { issuer, subject, name: given }: Omit<Person, 'groups'>,
): Promise<string> {
  const suffix = sha256(JSON.stringify([issuer, subject])).slice(0, 8);
  const known = tx
    .selectFrom('people')
    .select('name')
    .where('issuer', '=', issuer)
    .where('subject', '=', subject);
  for (const name of [given, `${given}#${suffix}`]) {
    await tx
      .insertInto('people')
      .values({ issuer, subject, name, groups_json: '[]', signed_in_at: 0 })
      .onConflict((conflict) => conflict.doNothing())
      .execute();
    const person = await known.executeTakeFirst();
    if (person) return person.name;
  }
  throw new Error(`other people have the names that ${given} could be given`);
}

/** The provider's newest word on a person's groups holds in all their browsers. */
export async function setGroups(
  tx: Db,
  name: string,
  { groups_json, signed_in_at }: { groups_json: string; signed_in_at: number },
): Promise<void> {
  await tx.updateTable('people').set({ groups_json, signed_in_at }).where('name', '=', name).execute();
  await tx.updateTable('sessions').set({ groups_json }).where('name', '=', name).execute();
}
