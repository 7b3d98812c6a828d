import { expect, test } from '@jest/globals';
import type { Attributes } from '../../src/calls/model/attributes.js';
import { removeCall, selectForUpdate, setAttributes } from '../../src/db/calls/changes.js';
import type { CallFilter } from '../../src/db/calls/filter.js';
import type { Database } from '../../src/db/database.js';
import { findCalls } from '../../src/recordings/erasure/search.js';
import { START, someCall } from './spooled-call.js';
import { type Create, callWith, holding, iso } from './stored-calls.js';

const set = async (database: Database, id: string, attributes: Attributes) =>
  (await database.ready())
    .transaction()
    .execute(async (tx) => setAttributes(tx, (await selectForUpdate(tx, id)).call, attributes));

export function attributesContract(create: Create): void {
  test('the filter finds a whole attribute, and the search box also a part of its value', async () => {
    const calls = [callWith({ from: { number: '100', name: 'Ada' } }, {}), callWith({}, {})];
    const [one, other] = calls.map(({ id }) => id);
    const { database, store, stats } = await holding(create, calls);
    await set(database, one, { order: 'INV/2026/001', customer: 'Zoë 100%', url: 'https://crm/?a=1' });
    await set(database, other, { order: 'old', invoice: 'INV/2026/001' });
    await set(database, other, { invoice: 'INV/2026/001', mobile: '+44 7700 900123' });

    for (const [filter, ids] of [
      [{ attribute: 'order:INV/2026/001' }, [one]],
      [{ attribute: 'url:https://crm/?a=1' }, [one]],
      [{ attribute: 'order:inv/2026/001' }, []],
      [{ attribute: 'order:INV/2026' }, []],
      [{ attribute: 'order:old' }, []],
      [{ q: 'order=INV/2026/001' }, [one]],
      [{ q: 'Order: inv/2026/001' }, [one]],
      [{ q: 'INV/2026/001' }, [one, other]],
      [{ q: '2026/001' }, [one, other]],
      [{ q: 'zoe ada' }, [one]],
      [{ q: '07700 900' }, [other]],
      [{ q: 'tom' }, []],
      [{ q: 'old' }, []],
    ] as [CallFilter, string[]][]) {
      expect([filter, (await store.ids(filter, 9)).sort()]).toEqual([filter, ids.sort()]);
      expect((await stats(filter)).totals.attempts).toBe(ids.length);
    }
  });

  test("they outlast the PBX's later writes, and no key outlasts the call", async () => {
    const live = someCall({ state: 'live', attributes: undefined });
    const { database, store } = await holding(create, [live]);
    await set(database, live.id, { order: 'INV/2026/001' });
    const from = { number: '100', name: 'Ada' };
    await store.save('east', [{ ...live, from, state: 'ended', startedAt: iso(START - 5) }]);

    for (const filter of [{ attribute: 'order:INV/2026/001' }, { q: 'ada inv/' }])
      expect(await store.list(filter, 9)).toMatchObject([{ attributes: { order: 'INV/2026/001' } }]);
    const db = await database.ready();
    await removeCall(db, live.id);
    expect(await db.selectFrom('call_keys').selectAll().execute()).toEqual([]);
  });

  test("a number in an attribute makes a call possible for an erasure, and leaves the caller's own alone", async () => {
    const number = '+447700900123';
    const [own, other] = [someCall({ dialledNumbers: [number] }), someCall()];
    const { database } = await holding(create, [own, other]);
    const found = async () =>
      Object.fromEntries((await findCalls({ database }, number)).map(({ call, match }) => [call.id, match]));
    for (const { id } of [own, other]) await set(database, id, { mobile: 'tel. +44 7700 900123' });
    expect(await found()).toEqual({ [own.id]: 'same', [other.id]: 'possible' });
    for (const { id } of [own, other]) await set(database, id, {});
    expect(await found()).toEqual({ [own.id]: 'same' });
  });
}
