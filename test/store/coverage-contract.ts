import { expect, jest, test } from '@jest/globals';
import type { Call } from '../../src/calls/call.js';
import type { Database } from '../../src/db/database.js';
import { coverageIn } from '../../src/reports/coverage.js';
import { WatchedTime, addWatched } from '../../src/reports/watched-time.js';
import { START } from './spooled-call.js';
import { type Create, HOUR, callWith, holding, iso, refused } from './stored-calls.js';

const DAY = 24 * HOUR;

/** The heartbeat of a `serve` that starts `at`, on a clock that the test moves. */
function serveOn(database: Database, pbx: string, at: number) {
  const serve = {
    now: at,
    checkingSince: at,
    watchedTime: undefined as WatchedTime,
    runs(seconds: number) {
      for (let beat = 0; beat < seconds; beat++) {
        serve.now += 1000;
        serve.watchedTime.beat();
      }
      return serve.watchedTime;
    },
  };
  serve.watchedTime = new WatchedTime(database, pbx, () => serve.now);
  jest.useFakeTimers();
  serve.watchedTime.follow(() => serve.checkingSince);
  jest.useRealTimers();
  return serve;
}

export function coverageContract(create: Create): void {
  test('each call that was answered on a trunk is recorded, excluded or missed, and `missed` lists those', async () => {
    const onTrunk = { trunk: 'main', answeredAt: iso(START) };
    const answered = { ...onTrunk, waitMs: 0 };
    const flagged = (call: Call, changes: Partial<Call['recording']>) => ({
      ...call,
      recording: { ...call.recording, ...changes },
    });
    const stop = { at: iso(START), source: 'dialplan', actor: 'rule' } as const;
    const [recorded, silent, lost] = [1, 2, 3].map(() => callWith(answered, {}));
    const missed = flagged(callWith({ ...onTrunk, state: 'live' }), { missed: true, state: 'absent' });
    const pause = { startedAt: iso(START), endedAt: iso(START) } as Call['recording']['pauses'][number];
    const paused = flagged(callWith(answered, {}), { pauses: [pause] });
    const excluded = [
      flagged(callWith(onTrunk), { excluded: true }),
      flagged(callWith(answered, {}), { excluded: true, stop }),
    ];
    const uncounted = [
      callWith({ ...answered, trunk: null }, {}),
      callWith({ trunk: 'main', direction: 'outbound' }, refused(486, 'busy')),
      callWith({ ...onTrunk, queues: ['sales'], abandoned: true }),
      flagged(callWith(onTrunk), { excluded: true, stop }),
      callWith({ ...answered, imported: { at: iso(START), scheme: '', files: [], assumed: [] } }, {}),
      callWith({ ...answered, startedAt: iso(START + HOUR) }, {}),
    ];
    const { database, store } = await holding(create, [
      recorded,
      silent,
      lost,
      paused,
      missed,
      ...excluded,
      ...uncounted,
    ]);
    await store.setOutcome(silent.id, { state: 'absent', fingerprint: '', suspect: null });
    for (const { id } of [lost, paused, ...excluded, ...uncounted.slice(0, 4)])
      await store.setOutcome(id, { state: 'absent', fingerprint: '', suspect: 'the spool was full' });

    const watchedTime = new WatchedTime(database, 'east');
    const period = { since: START, until: START + HOUR };
    const coverage = () => coverageIn(database, watchedTime, period);
    expect(await coverage()).toEqual({ answered: 7, recorded: 3, excluded: 2, missed: 2, unwatchedMs: HOUR });
    const listed = async (wanted: boolean) =>
      (await store.list({ missed: wanted }, 20)).map(({ id, recording }) => [id, recording.missed]);
    expect((await listed(true)).sort()).toEqual([lost, missed].map(({ id }) => [id, true]).sort());
    expect(await listed(false)).toEqual(Array(11).fill([expect.any(String), false]));

    // Segments that turn up late are merged after all.
    await store.clearOutcome(lost.id, 'absent');
    expect(await coverage()).toMatchObject({ recorded: 4, missed: 1 });
  });

  test('time is unwatched before the first start, without the PBX, while frozen and after a crash', async () => {
    const database = (await create())();
    const first = serveOn(database, 'east', START);
    const unwatched = (serve: typeof first) => serve.watchedTime.unwatchedMs({ since: START });
    first.runs(10);
    first.now += 700;
    expect(await unwatched(first)).toBe(0);
    expect(await first.watchedTime.unwatchedMs({ since: START - HOUR, until: START + HOUR })).toBe(HOUR);
    expect(await first.watchedTime.unwatchedMs({}, START - DAY)).toBe(DAY);

    first.checkingSince = Infinity;
    first.runs(20);
    expect(await unwatched(first)).toBe(20_000);
    first.checkingSince = first.now + 400;
    first.runs(5);
    // The link goes and comes back between two beats.
    first.checkingSince = first.now + 600;
    first.runs(5);
    expect(await unwatched(first)).toBe(21_000);

    first.now += 60_000;
    expect(await unwatched(first)).toBe(81_000);
    await first.runs(5).save();
    first.runs(2);
    const second = serveOn(database, 'east', first.now + 7000);
    second.runs(3);
    expect(await unwatched(second)).toBe(90_000);
    expect(await second.watchedTime.unwatchedMs({ since: second.now - 4000 })).toBe(1000);
  });

  test('time that was watched while the database was down is saved once it is back', async () => {
    const database = (await create())();
    const serve = serveOn(database, 'east', START);
    await serve.runs(5).save();
    const outage = jest.spyOn(database, 'ready').mockRejectedValue(new Error('down'));
    await expect(serve.runs(100).save()).rejects.toThrow('down');
    serve.now += 9000;
    await expect(serve.runs(100).save()).rejects.toThrow('down');
    outage.mockRestore();
    await serve.runs(5).save();
    expect(await serveOn(database, 'east', serve.now).watchedTime.unwatchedMs({})).toBe(10_000);
    expect(await (await database.ready()).selectFrom('watched').selectAll().execute()).toHaveLength(2);
  });

  test('with several PBXs, time is unwatched if any of them was, until it has been away for a week', async () => {
    const database = (await create())();
    const db = await database.ready();
    const watchedUntil = async (until: number) => {
      await addWatched(db, [{ pbx: 'east', since: START, until }]);
      return serveOn(database, 'east', until).watchedTime.unwatchedMs({});
    };
    const west = (since: number, until: number) => ({
      pbx: 'west',
      since: START + since,
      until: START + until,
    });
    await addWatched(db, [west(DAY, 2 * DAY), west(2 * DAY + HOUR, 3 * DAY)]);
    expect(await watchedUntil(START + 3 * DAY + 5000)).toBe(HOUR);
    expect(await watchedUntil(START + 4 * DAY)).toBe(HOUR + DAY);
    expect(await watchedUntil(START + 30 * DAY)).toBe(HOUR + 7 * DAY);
    await addWatched(db, [west(30 * DAY, 30 * DAY)]);
    expect(await watchedUntil(START + 30 * DAY)).toBe(HOUR + 27 * DAY);
  });
}
