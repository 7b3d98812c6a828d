import { expect, test } from '@jest/globals';
import { sql } from 'kysely';
import { setLegalHolds } from '../../src/db/calls/changes.js';
import type { CallFilter } from '../../src/db/calls/filter.js';
import { HOLDS } from '../../src/db/migrations/10-holds.js';
import { migrate } from '../../src/db/migrate.js';
import { someCall } from './spooled-call.js';
import { type Create, callWith, holding } from './stored-calls.js';

const PLACED = { at: '2026-01-31T09:00:00.000Z', actor: 'admin' };

export function holdsAndTagsContract(create: Create): void {
  test('calls are found and counted by hold, by matter, and by a tag in any letter case', async () => {
    const calls = [['Dispute'], ['dispute'], ['other']].map((tags) => callWith({ tags }, {}));
    const [both, one, free] = calls.map(({ id }) => id);
    const { database, store, stats } = await holding(create, calls);
    const holds = ['A', "B's"].map((matter) => ({ ...PLACED, matter, reason: '' }));
    await setLegalHolds(await database.ready(), both, holds);
    await setLegalHolds(await database.ready(), one, holds.slice(0, 1));

    for (const [filter, ids] of [
      [{ held: true }, [both, one]],
      [{ held: false }, [free]],
      [{ matter: "B's" }, [both]],
      [{ matter: '' }, []],
      [{ tag: 'DISPUTE' }, [both, one]],
      [{ tag: 'DISPUTE', matter: "B's" }, [both]],
      [{ limits: [{ agents: [], queues: [], tags: ['disPute'] }] }, [both, one]],
    ] as [CallFilter, string[]][]) {
      expect([filter, (await store.ids(filter, 9)).sort()]).toEqual([filter, ids.sort()]);
      expect((await stats(filter)).totals.attempts).toBe(ids.length);
    }
  });

  test('a hold and the tags from before schema 10 are kept', async () => {
    const calls = [someCall(), someCall()];
    const [named, unnamed] = calls.map(({ id }) => id);
    const { database, store } = await holding(create, calls);
    const db = await database.ready();
    for (const statement of ['drop table holds', 'drop index calls_held', 'drop index tags_by_name'])
      await sql.raw(statement).execute(db);
    await sql`create index tags_by_name on tags (tag)`.execute(db);
    for (const [id, reason] of [
      [named, 'Zoe\u0308 "7" \ud83d'],
      [unnamed, ''],
    ])
      await sql`update calls set hold_json = ${JSON.stringify({ ...PLACED, reason })} where id = ${id}`.execute(
        db,
      );
    const tags = ['Dispute', 'dispute', 'DISPUTE', 'VIP'].map((tag) => ({ call_id: named, tag }));
    await db.insertInto('tags').values(tags).execute();
    await migrate(db, database.engine, [{ version: 1000, statements: HOLDS }]);

    const matter = 'Zoë "7" \uFFFD';
    expect(await store.list({ matter, tag: 'Dispute' }, 9)).toMatchObject([
      { id: named, tags: ['VIP', 'dispute'], hold: PLACED, holds: [{ ...PLACED, matter }] },
    ]);
    expect(await store.ids({ matter: '' }, 9)).toEqual([unnamed]);
  });
}
