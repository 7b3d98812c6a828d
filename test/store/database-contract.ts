import { expect, test } from '@jest/globals';
import { sql } from 'kysely';
import type { Merged } from '../../src/db/calls/rows.js';
import { replaceOutcome } from '../../src/db/calls/changes.js';
import type { CallFilter } from '../../src/db/calls/filter.js';
import { CallStore } from '../../src/db/calls/store.js';
import type { Database } from '../../src/db/database.js';
import { MIGRATIONS, SCHEMA_VERSION, migrate } from '../../src/db/migrate.js';
import { START, someCall } from './spooled-call.js';

export const READY = {
  state: 'ready',
  fingerprint: '1+1',
  suspect: null,
  durationMs: 1000,
  sha256: 'a'.repeat(64),
  bytes: 1,
  pauseOffsetsMs: [],
  segments: [],
  dtmfSilencedMs: 0,
  key: 'recordings/none.mp3',
  recipients: [],
} satisfies Merged;

const second = (n: number) => new Date(START + n * 1000).toISOString();

export function databaseContract(create: () => Promise<() => Database>): void {
  const newStore = async () => new CallStore((await create())());

  test("keeps a caller's text as it was sent, and finds it", async () => {
    const store = await newStore();
    const odd = `'); drop table calls; --%_\\"\0\u{1F4DE}é${'x'.repeat(5000)}`;
    const call = someCall({ from: { number: odd, name: odd } }, [[odd, 486]]);
    await store.save('east', [call, someCall()]);

    expect(await store.get(call.id)).toEqual({ call, pbx: 'east', isFinalized: false, isSigned: false });
    expect(await store.list({ number: odd, endpoint: odd }, 10)).toEqual([call]);
    expect(await store.list({ number: '%' }, 10)).toEqual([]);
  });

  test('filters, newest first', async () => {
    const store = await newStore();
    const a = someCall({ startedAt: second(1), from: { number: '+1', name: '' } }, [
      ['main', 503],
      ['backup', 200],
    ]);
    const b = someCall({ startedAt: second(2), to: { number: '+1' }, direction: 'outbound' }, [
      ['main', 200],
    ]);
    const c = someCall({ startedAt: second(3), state: 'live' });
    await store.save('east', [b, c, a]);

    const cases: [CallFilter, unknown[]][] = [
      [{}, [c, b, a]],
      [{ state: 'live' }, [c]],
      [{ state: 'ended', direction: 'inbound' }, [a]],
      [{ number: '+1' }, [b, a]],
      [{ endpoint: 'backup' }, [a]],
      [{ sipCode: 200 }, [b, a]],
      [{ endpoint: 'main', sipCode: 200 }, [b]],
      [{ since: START + 2000, until: START + 3000 }, [b]],
      [{ tag: 'vip' }, []],
    ];
    for (const [filter, calls] of cases)
      expect([filter, await store.list(filter, 10)]).toEqual([filter, calls]);
  });

  test('pages through calls of the same millisecond, each once', async () => {
    const store = await newStore();
    const calls = Array.from({ length: 250 }, () => someCall({}, [['main', 200]]));
    await store.save('east', calls);

    const seen: string[] = [];
    for (let before, page; (page = await store.list({ before }, 60)).length > 0;) {
      seen.push(...page.map(({ id }) => id));
      before = { startedAt: START, id: seen.at(-1) };
    }
    expect(seen.sort()).toEqual(calls.map(({ id }) => id).sort());
  });

  test('a late attempt and a slow worker both leave the first merge standing', async () => {
    const store = await newStore();
    const { id } = someCall();
    await store.save('east', [someCall({ id }, [['main', 183]])]);
    await store.setOutcome(id, { state: 'failed', failure: 'disk\0full' });
    expect(await store.failedIds()).toEqual([id]);
    await store.setOutcome(id, READY);
    await store.setOutcome(id, { ...READY, durationMs: 2 });
    await store.setOutcome(id, { state: 'failed', failure: 'late' });
    await store.clearOutcome(id, 'failed');
    await store.save('east', [someCall({ id }, [['main', 487]])]);

    expect(await store.list({ sipCode: 183 }, 10)).toEqual([]);
    expect(await store.list({ sipCode: 487 }, 10)).toMatchObject([
      { id, recording: { state: 'ready', durationMs: 1000, failure: null } },
    ]);
  });

  test('follows a live call, whether or not its attempts change', async () => {
    const store = await newStore();
    const ringing = someCall({ state: 'live' });
    const { id } = ringing;
    const answered = someCall({ id, state: 'live' }, [['agent', 200]]);
    const paused = { ...answered, recording: { ...answered.recording, state: 'paused' as const } };
    for (const call of [
      ringing,
      ringing,
      answered,
      paused,
      answered,
      { ...answered, state: 'ended' as const },
    ]) {
      expect(await store.save('east', [call])).toEqual([]);
      expect((await store.get(id)).call).toEqual(call);
      expect(await store.list({ endpoint: 'agent' }, 10)).toHaveLength(call.attempts.length);
    }
  });

  test('finalizes only what is merged, and then refuses every change', async () => {
    const store = await newStore();
    const [merged, failed] = [someCall({}, [['main', 200]]), someCall()];
    await store.save('east', [merged, failed]);
    await store.setOutcome(merged.id, READY);
    await store.setOutcome(failed.id, { state: 'failed', failure: 'no' });
    expect(await store.mergedIds('east', 10)).toEqual([merged.id]);
    expect(await store.mergedIds('west', 10)).toEqual([]);
    expect(await store.outcomes([merged.id, someCall().id])).toEqual(new Map([[merged.id, READY]]));
    expect(await store.finalize([merged.id, failed.id])).toEqual([merged.id]);

    const before = await store.list({ sipCode: 200 }, 10);
    const stray = someCall({ id: merged.id, state: 'live' }, [['other', 500]]);
    expect(await store.save('east', [stray, failed])).toEqual([merged.id]);
    await store.clearOutcome(merged.id, 'ready');
    expect(before).toMatchObject([{ id: merged.id }]);
    expect(await store.list({ sipCode: 200 }, 10)).toEqual(before);
    expect(await store.unfinalizedIds('east')).toEqual([failed.id]);
  });

  test('finds suspect calls, also those that were stored before schema 8', async () => {
    const database = (await create())();
    const [store, db] = [new CallStore(database), await database.ready()];
    const calls = [1, 2, 3, 4, 5].map((n) => someCall({ startedAt: second(-n) }));
    const [lacking, absent, whole, failed, unmerged] = calls.map(({ id }) => id);
    const odd = '\0\uD800 "suspect":"x"';
    await store.save('east', calls);
    await store.setOutcome(lacking, { ...READY, suspect: odd });
    await store.setOutcome(absent, { state: 'absent', fingerprint: '', suspect: 'no audio' });
    await store.setOutcome(whole, { ...READY, fingerprint: odd });
    await store.setOutcome(failed, { state: 'failed', failure: odd });
    const found = async (suspect: boolean) => (await store.list({ suspect }, 10)).map(({ id }) => id);
    const expected = [
      [lacking, absent],
      [whole, failed, unmerged],
    ];
    expect([await found(true), await found(false)]).toEqual(expected);

    await sql`drop index calls_without_audio`.execute(db);
    await sql`alter table calls drop column suspect`.execute(db);
    await sql`delete from migrations where version >= 8`.execute(db);
    await migrate(
      db,
      database.engine,
      MIGRATIONS.filter(({ version }) => version <= 8),
    );
    expect([await found(true), await found(false)]).toEqual(expected);

    await store.clearOutcome(absent, 'absent');
    await replaceOutcome(db, lacking, READY);
    expect(await found(true)).toEqual([]);
  });

  test('processes that start together migrate once', async () => {
    const open = await create();
    const [db] = await Promise.all([open().ready(), open().ready(), open().ready()]);
    expect(await db.selectFrom('migrations').selectAll().execute()).toHaveLength(SCHEMA_VERSION);
  });

  test('a migration that fails leaves nothing of itself', async () => {
    const open = await create();
    const database = open();
    const db = await database.ready();
    const broken = [
      ...MIGRATIONS,
      { version: SCHEMA_VERSION + 1, statements: ['create table half (x integer)', 'not sql'] },
    ];
    await expect(migrate(db, database.engine, broken)).rejects.toThrow(/syntax/);
    await expect(sql`select * from half`.execute(db)).rejects.toThrow(/half/);
    await expect(open().ping()).resolves.toBeUndefined();
  });

  test('refuses the database of a newer release', async () => {
    const open = await create();
    const newer = open();
    await migrate(await newer.ready(), newer.engine, [
      ...MIGRATIONS,
      { version: SCHEMA_VERSION + 1, statements: [] },
    ]);
    await expect(new CallStore(open()).save('east', [someCall()])).rejects.toThrow(/from a newer callreel/);
  });
}
