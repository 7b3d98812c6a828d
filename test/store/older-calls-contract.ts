import { expect, test } from '@jest/globals';
import { sql } from 'kysely';
import type { Call } from '../../src/calls/call.js';
import { packJson } from '../../src/db/calls/packed-json.js';
import { attemptRows, figureRows } from '../../src/db/calls/rows.js';
import { MIGRATIONS, migrate } from '../../src/db/migrate.js';
import { refreshRollUps, rollUp, rolledUpAggregates } from '../../src/reports/rollups.js';
import { report } from '../../src/reports/statistics.js';
import { oneOf, seededRandom } from '../lab/random.js';
import { START } from './spooled-call.js';
import { type Create, callWith, holding, iso, refused } from './stored-calls.js';

const NEW_FIELDS = ['trunk', 'waitMs', 'abandoned', 'cause', 'missed', 'missedAt', 'excluded'];
const at = (seconds: number) => iso(START + 1000 * seconds);
const times = { answeredAt: at(1), endedAt: at(60) };

/** Stores the calls as schema 8 did, and migrates. */
async function migrated(create: Create, calls: Call[]) {
  const held = await holding(create, calls);
  const { database } = held;
  const db = await database.ready();
  await refreshRollUps(db, (period) => rollUp(database, period));
  for (const call of calls) {
    const old = JSON.stringify(call, (name, value) => (NEW_FIELDS.includes(name) ? undefined : value));
    await db
      .updateTable('calls')
      .set({ call_json: packJson(JSON.parse(old)) })
      .where('id', '=', call.id)
      .execute();
  }
  for (const statement of [
    `update rollups set aggregate = 'of schema 8'`,
    'drop table call_figures',
    'drop table watched',
    'drop index calls_without_audio',
    'alter table attempts drop column cause',
    'delete from migrations where version >= 9',
  ])
    await sql.raw(statement).execute(db);
  await migrate(
    db,
    database.engine,
    MIGRATIONS.filter(({ version }) => version <= 9),
  );
  return { ...held, db };
}

export function olderCallsContract(create: Create): void {
  test('they get the new fields as far as their data allows, and are found and counted by them', async () => {
    const outbound = { ...times, direction: 'outbound', agents: ['101', '102'] } as Partial<Call>;
    const queued = { ...times, queues: ['sales'] };
    const calls = [
      callWith(outbound, refused(null, 'failed'), { endpoint: 'backup' }, { endpoint: '102' }),
      callWith({ ...queued, agents: ['101'] }, { endpoint: '101', answeredAt: at(9) }),
      callWith(queued),
      callWith(times, { ...refused(null, 'cancelled'), endedAt: at(60) }),
      // It went on to a voicemail.
      callWith(times, { ...refused(null, 'cancelled'), endedAt: at(20) }),
    ];
    const { database, store } = await migrated(create, calls);
    await store.setOutcome(calls[0].id, { state: 'absent', fingerprint: '', suspect: 'the spool was full' });

    const recording = { missed: false, missedAt: null, excluded: false };
    expect(await Promise.all(calls.map(async ({ id }) => (await store.get(id)).call))).toMatchObject([
      {
        ...{ trunk: 'backup', waitMs: null, abandoned: false, recording: { missed: true } },
        attempts: [{ cause: 'no-response' }, { cause: null }, { cause: null }],
      },
      { trunk: null, waitMs: 9000, abandoned: false, recording },
      { waitMs: 60_000, abandoned: true, recording },
      { waitMs: 60_000, abandoned: true },
      { waitMs: null, abandoned: false },
    ]);
    const filters = [{ trunk: 'backup' }, { missed: true }, { abandoned: true }, { minSeconds: 1 }];
    expect(await Promise.all(filters.map(async (each) => (await store.list(each, 9)).length))).toEqual([
      1, 1, 2, 3,
    ]);
    const { totals, groups } = await report(rolledUpAggregates(database, {}, { by: 'queue' }), {
      by: 'queue',
    });
    expect(totals.causes['no-response']).toBe(1);
    expect(groups[1]).toMatchObject({ key: 'sales', calls: { total: 2, answered: 1, abandoned: 1 } });
  });

  test("the migration's copy of the rules gives the rows that the calls give when they are read", async () => {
    const random = seededRandom(9);
    const any = <Value>(...values: Value[]) => oneOf(random, values);
    const media = () => any(null, { lossRatio: random(), jitterMs: 1.5, rttMs: null, mosEstimate: null });
    const calls = Array.from({ length: 700 }, () =>
      callWith(
        {
          ...any<object>({ state: 'live', endedAt: null }, { endedAt: at(60) }, { endedAt: at(60) }),
          direction: any('inbound', 'outbound'),
          answeredAt: any(null, at(1)),
          agents: any([], [], ['101']),
          queues: any([], ['sales', 'a\0b']),
          media: media(),
          ...(random() < 0.05 && { imported: { at: at(0), scheme: '', files: [], assumed: [] } }),
        },
        ...Array.from({ length: any(0, 1, 2, 3) }, () => ({
          endpoint: any('main', 'backup', '101'),
          technology: any('PJSIP', 'PJSIP', 'IAX2'),
          ...(random() < 0.2 && { technology: 'Local', endpoint: 'desk@office' }),
          endedAt: any(at(20), at(59)),
          media: media(),
          ...any<object>(
            { answeredAt: any(null, at(9)) },
            refused(null, 'failed', any(null, 5)),
            refused(null, 'cancelled'),
            refused(503, 'failed'),
          ),
        })),
      ),
    );
    const { db, store } = await migrated(create, calls);
    const read = (await store.list({}, 700)).sort((a, b) => (a.id < b.id ? -1 : 1));
    expect(await db.selectFrom('call_figures').selectAll().orderBy('call_id').execute()).toEqual(
      read.flatMap(figureRows),
    );
    expect(
      await db.selectFrom('attempts').selectAll().orderBy('call_id').orderBy('position').execute(),
    ).toEqual(read.flatMap(attemptRows));
  });
}
