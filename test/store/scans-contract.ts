import { expect, test } from '@jest/globals';
import { sql } from 'kysely';
import type { Call } from '../../src/calls/call.js';
import type { Scan, TranscriptPolicy } from '../../src/calls/model/scan.js';
import { markSigned, setScan } from '../../src/db/calls/changes.js';
import type { Ready } from '../../src/db/calls/rows.js';
import { type Period, postponeScan, requestBacklog } from '../../src/db/calls/scans.js';
import { ScanCounter } from '../../src/monitoring/scan-counter.js';
import { TableQueue } from '../../src/queue/sqlite.js';
import { QUEUED, queueNextScans } from '../../src/scan/scan-scheduler.js';
import { monitored } from '../alerts/monitored.js';
import { recordingLog } from './fixtures.js';
import { START, someCall } from './spooled-call.js';
import { type Create, HOUR, holding, iso } from './stored-calls.js';

const READY = { state: 'ready', suspect: null, recipients: [], pauseOffsetsMs: [] } as Ready;
const scanIn = (state: Scan['state']): Scan => ({ state, findings: [], failure: null, review: null });
const idsOf = (calls: Call[]) => calls.map(({ id }) => id);

export function scansContract(create: Create): void {
  /** With this many signed recordings that have no scan, two to each hour. */
  async function archive(length: number) {
    const { database, store } = await holding(create, []);
    const db = await database.ready();
    const calls = Array.from({ length }, (_, index) =>
      someCall({ startedAt: iso(START + (index >> 1) * HOUR) }),
    );
    await store.save('east', calls);
    await sql`update calls set merge_state = 'ready', merge_json = ${JSON.stringify(READY)}, signed = 1`.execute(
      db,
    );
    const queue = new TableQueue(database, 'east', recordingLog(), 'scan');
    return {
      ...{ database, db, store, ids: idsOf(calls) },
      async merge(pbx: string, scan?: TranscriptPolicy) {
        const call = someCall();
        await store.save(pbx, [call]);
        await store.setOutcome(call.id, READY, scan);
        return call.id;
      },
      async request(period: Period = {}) {
        let requested = 0;
        for await (const count of requestBacklog(database, period)) requested += count;
        return requested;
      },
      async jobsAfterRound() {
        await queueNextScans({ database, queue, pbx: 'east', transcripts: 'keep' });
        const jobs = await db.selectFrom('jobs').select('payload').execute();
        return jobs.map(({ payload }) => JSON.parse(payload));
      },
    };
  }

  test("an MP3 waits from the moment that it is stored, and is queued once signed, with its own PBX's setting", async () => {
    const { db, store, merge, jobsAfterRound } = await archive(0);
    const [unwanted, callId, again] = [
      await merge('east'),
      await merge('west', 'discard'),
      await merge('east', 'keep'),
    ];
    await store.clearOutcome(again, 'ready');
    expect(await store.list({ scan: 'waiting' }, 10)).toMatchObject([
      { id: callId, recording: { scan: scanIn('waiting') } },
    ]);
    expect(await jobsAfterRound()).toEqual([]);
    await markSigned(db, [unwanted, callId]);
    expect(await jobsAfterRound()).toEqual([{ callId, transcripts: 'discard' }]);
  });

  test('the queue holds only the head of a backlog, and a new call passes the rest', async () => {
    const { db, merge, request, jobsAfterRound } = await archive(601);
    expect([await request(), await request()]).toEqual([601, 0]);
    const head = await jobsAfterRound();
    expect([head.length, await jobsAfterRound()]).toEqual([QUEUED.backlog, head]);

    const today = await merge('east', 'keep');
    await markSigned(db, [today]);
    await db.deleteFrom('jobs').execute();
    await postponeScan(db, head[0].callId, scanIn('waiting'), () => HOUR);
    const next = (await jobsAfterRound()).map(({ callId }) => callId);
    expect(next.sort()).toEqual([today, ...head.slice(1).map(({ callId }) => callId)].sort());
  });

  test('a request takes the recordings of its period that have no scan or a failed one, and the filter finds each state', async () => {
    const { db, store, ids, request } = await archive(10);
    const states = ['clean', 'flagged', 'reviewed', 'failed'] as const;
    for (const [index, state] of states.entries()) await setScan(db, ids[2 + index], scanIn(state));
    await store.save('east', [someCall({ startedAt: iso(START + HOUR) })]);
    expect(await request({ since: START + HOUR, until: START + 4 * HOUR })).toBe(3);
    const found = async (scan: Scan['state'], more = {}) => (await store.ids({ scan, ...more }, 10)).sort();
    expect(await Promise.all(states.map((state) => found(state)))).toEqual([
      [ids[2]],
      [ids[3]],
      [ids[4]],
      [],
    ]);
    expect(await found('waiting')).toEqual(ids.slice(5, 8).sort());
    expect(await found('waiting', { until: START + 3 * HOUR })).toEqual([ids[5]]);
    expect(await found('waiting', { tag: 'none' })).toEqual([]);
  });

  test('a backlog that moves is no alert, but one that stands still is, and so are a late and a failed scan', async () => {
    const { database, db, ids, merge, request } = await archive(4);
    const [site, counter] = [monitored({ database }), new ScanCounter(database)];
    let now = Date.now();
    async function firingAfter(minutes: number) {
      await counter.count((now += minutes * 60_000));
      await site.after(0, { scanning: true, scans: counter.status });
      return (await site.after(60_000)).firing.map(({ condition }) => condition);
    }
    expect((await site.after(0, { scanning: true, scans: null })).unknown).toContain('scans_failing');
    await request();
    await postponeScan(db, ids[0], scanIn('waiting'), () => 0);
    expect(await firingAfter(20)).toEqual([]);
    await setScan(db, ids[1], scanIn('flagged'));
    expect(await firingAfter(20)).toEqual([]);
    expect(await firingAfter(2)).toEqual(['scans_waiting']);
    await setScan(db, ids[0], scanIn('clean'));
    expect([await firingAfter(2), await firingAfter(10)]).toEqual([[], []]);
    expect(await firingAfter(10)).toEqual(['scans_waiting']);

    await setScan(db, ids[2], scanIn('failed'));
    await setScan(db, ids[3], scanIn('clean'));
    expect(await firingAfter(2)).toEqual(['scans_failing']);
    await markSigned(db, [await merge('east', 'keep')]);
    expect(await firingAfter(2)).toEqual(['scans_failing', 'scans_waiting']);
    expect(counter.status).toMatchObject({ flagged: 1, waiting: 1, failed: 1, retrying: 0 });
  });
}
