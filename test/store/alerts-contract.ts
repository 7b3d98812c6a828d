import { expect, jest, test } from '@jest/globals';
import type { Round } from '../../src/alerts/alert.js';
import type { Call } from '../../src/calls/call.js';
import type { Ready } from '../../src/db/calls/rows.js';
import { ROOMY, monitored } from '../alerts/monitored.js';
import { START } from './spooled-call.js';
import { type Create, HOUR, UNREACHABLE, callWith, holding, iso, refused } from './stored-calls.js';

const NUMBER = '+442079460000';
const PEOPLE = { from: { number: '2025550142', name: 'Ada' }, to: { number: NUMBER } };

const outbound = (changes: Partial<Call>, ...attempts: Parameters<typeof callWith>[1][]) =>
  callWith({ direction: 'outbound', trunk: 'main', ...PEOPLE, ...changes }, ...attempts);

const named = ({ firing }: Round) => firing.map(({ condition, subject }) => subject ?? condition);

export function alertsContract(create: Create): void {
  test('a dead carrier fires through a night and a restart, until a call gets through', async () => {
    const { database, store } = await holding(create, [
      outbound({ trunk: 'backup' }, UNREACHABLE, { endpoint: 'backup' }),
    ]);
    const site = monitored({ database }, 'east');
    const { firing } = await site.after(1000);
    expect(firing).toEqual([
      {
        condition: 'carrier_failing',
        subject: 'main',
        title: 'main is failing (PBX east)',
        detail: expect.stringMatching(/^Its latest attempt did not get through. The reason: Unreachable/),
        calls: { endpoint: 'main', outcome: 'lost', since: iso(START) },
      },
    ]);
    await site.after(12 * HOUR);
    expect((await site.after(12 * HOUR)).firing).toEqual(firing);
    expect(named(await monitored({ database }).after(24 * HOUR))).toEqual(['main']);
    expect(named(await monitored({ database, pbx: 'west' }).after(1000))).toEqual([]);
    expect(named(await monitored({ database }).after(8 * 24 * HOUR))).toEqual([]);

    await store.save('east', [outbound({ startedAt: iso(site.now) }, {})]);
    expect(await site.after(1000)).toEqual({ firing: [], unknown: [] });
  });

  test('a phone or a dialled number is no carrier, and no alert holds a name or a number', async () => {
    const refusal = { ...refused(503, 'failed'), endpoint: 'shaky', sipReason: `No route to ${NUMBER}` };
    const { database } = await holding(create, [
      outbound({}, {}, { ...UNREACHABLE, endpoint: 'desk' }),
      outbound({}, {}, { ...UNREACHABLE, endpoint: 'for-transfers' }),
      outbound({ direction: 'inbound' }, { ...UNREACHABLE, endpoint: 'desk' }),
      outbound({ trunk: NUMBER }, { ...UNREACHABLE, endpoint: NUMBER }),
      outbound({}, { ...UNREACHABLE, endpoint: `${NUMBER}@out`, technology: 'Local' }),
      outbound({ trunk: 'shaky' }, refusal, refusal, refusal),
    ]);
    const site = monitored({ database });
    const guessed = await site.after(2 * HOUR);
    expect(named(guessed)).toEqual(['shaky']);
    expect(guessed.firing[0].detail).toMatch(/^3 of its latest 3 attempts .* 503 Service Unavailable/);
    expect(JSON.stringify(guessed)).not.toMatch(/Ada|5550142|79460000/);
    site.trunks = ['main', 'for-*'];
    expect(named(await site.after(1000))).toEqual(['for-transfers']);
  });

  test('a missed call fires for a day on its own PBX, and clears only while the trunks are watched', async () => {
    const answered = { answeredAt: iso(START) };
    const [missed, silent] = [outbound(answered, {}), outbound(answered, {})];
    missed.recording.missed = true;
    const { database, store } = await holding(create, [missed, silent, outbound(answered, {})]);
    await store.setOutcome(silent.id, { state: 'absent', fingerprint: '', suspect: 'the spool was full' });
    const site = monitored({ database });
    site.trunks = ['main'];
    const [alert] = (await site.after(23 * HOUR)).firing;
    expect(alert).toMatchObject({
      condition: 'calls_missed',
      detail: expect.stringContaining('2 answered calls'),
    });
    expect(named(await monitored({ database, pbx: 'west' }).after(1000))).toEqual([]);
    expect(await site.after(2 * HOUR, { checkingTrunks: false })).toEqual({
      firing: [alert],
      unknown: ['calls_missed'],
    });
    expect(await site.after(1000, { checkingTrunks: true })).toEqual({ firing: [], unknown: [] });
  });

  test('suspect recordings fire until sound ones outnumber them', async () => {
    const { database, store } = await holding(create, []);
    const site = monitored({ database });
    const afterMerging = async (length: number, suspect: string | null) => {
      const calls = Array.from({ length }, () => outbound({ startedAt: iso(site.now) }, {}));
      await store.save('east', calls);
      for (const { id } of calls) await store.setOutcome(id, { state: 'ready', suspect } as Ready);
      return named(await site.after(1000));
    };
    expect(await afterMerging(1, 'Asterisk stopped')).toEqual(['recordings_suspect']);
    expect(await afterMerging(10, null)).toEqual([]);
    expect(await afterMerging(1, 'Asterisk stopped')).toEqual(['recordings_suspect']);
  });

  test('without the database its alerts stay, and the link and the disks are still checked', async () => {
    const { database } = await holding(create, [outbound({}, UNREACHABLE)]);
    const site = monitored({ database });
    await site.after(0);
    expect(named(await site.after(60_000))).toEqual(['main']);

    const reader = jest.spyOn(database, 'reader').mockRejectedValue(new Error(`no row for ${NUMBER}`));
    const failed = await site.after(1000);
    expect([named(failed), failed.unknown]).toEqual([
      ['main'],
      ['calls_missed', 'recordings_suspect', 'carrier_failing'],
    ]);

    reader.mockClear();
    await site.after(1000, { store: false, queue: false, ami: false, spool: { ...ROOMY, freeBytes: 9e9 } });
    const down = await site.after(15_000);
    expect(named(down)).toEqual(['link_down', 'database_down', 'spool', 'main']);
    expect(down.unknown).toEqual(
      expect.arrayContaining(['removal_stuck', 'recordings_failing', 'carrier_failing']),
    );
    expect(reader).not.toHaveBeenCalled();
    reader.mockRestore();
    expect(named(await site.after(1000, { store: true, ami: true, spool: ROOMY }))).toEqual(['main']);
    expect(named(await site.after(5000))).toEqual(['queue', 'main']);
  });

  test('a link that is down is unknown at first, and a disk that cannot be read has not cleared', async () => {
    const site = monitored({ database: (await create())() });
    const starting = await site.after(0, { ari: false, ami: false });
    expect([named(starting), starting.unknown]).toEqual([[], expect.arrayContaining(['link_down'])]);
    expect(named(await site.after(14_000))).toEqual([]);
    expect(named(await site.after(1000))).toEqual(['link_down']);
    expect(await site.after(60_000, { ari: true, ami: true })).toEqual({ firing: [], unknown: [] });
    expect(named(await site.after(1000, { ari: false }))).toEqual([]);

    const low = await site.after(1000, { ari: true, storage: { ...ROOMY, freeBytes: 9e9 } });
    expect(low.firing).toMatchObject([
      { subject: 'storage', detail: expect.stringMatching(/^9.0 GB of 100.0 GB/) },
    ]);
    const unreadable = await site.after(1000, { storage: { freeBytes: 0, totalBytes: 0 } });
    expect(unreadable).toEqual({ firing: low.firing, unknown: ['disk_filling'] });
  });

  test('a failed or late merge and a pending removal fire after a minute', async () => {
    let oldest: number | null = START;
    const pendingDeletes = { backlog: async () => ({ count: 2, oldest }) };
    const site = monitored({ database: (await create())(), pendingDeletes }, 'east');
    expect(named(await site.after(1000, { merge: { waiting: 0, failed: 1, oldestMs: 0 } }))).toEqual([]);
    expect((await site.after(60_000)).firing).toMatchObject([
      { title: 'Recordings are failing (PBX east)', calls: { recordingState: 'failed' } },
      { title: 'A removal is stuck' },
    ]);
    oldest = null;
    expect(
      (await site.after(1000, { merge: { waiting: 1, failed: 0, oldestMs: HOUR } })).firing,
    ).toMatchObject([{ calls: { recordingState: 'merging' } }]);
    expect(named(await site.after(1000, { merge: { waiting: 9, failed: 0, oldestMs: 5000 } }))).toEqual([]);
  });
}
