import { expect, test } from '@jest/globals';
import { removeCall } from '../../src/db/calls/changes.js';
import type { CallFilter } from '../../src/db/calls/filter.js';
import { refreshRollUps, rollUp, rolledUpAggregates } from '../../src/reports/rollups.js';
import { type Grouping, report } from '../../src/reports/statistics.js';
import { Zone } from '../../src/reports/time-zone.js';
import { oneOf, seededRandom } from '../lab/random.js';
import { START } from './spooled-call.js';
import { type Create, HOUR, UNREACHABLE, callWith, holding, iso, refused } from './stored-calls.js';

const talked = (ms: number) => ({ answeredAt: iso(START), endedAt: iso(START + ms) });

export function statisticsContract(create: Create): void {
  test('gives each figure as worked out by hand', async () => {
    const media = { lossRatio: 0.02, jitterMs: 4, rttMs: 30, mosEstimate: 4.2 };
    const { stats } = await holding(create, [
      callWith({}, { pddMs: 100, ...talked(60_000), media }, refused(null, 'cancelled', 200)),
      callWith({}, refused(302, 'rejected', 300), {
        technology: 'Local',
        sipCode: null,
        pddMs: 400,
        ...talked(30_000),
      }),
      callWith({ state: 'live' }, { pddMs: 500, answeredAt: iso(START) }),
      callWith({}, refused(486, 'busy', 600), refused(603, 'rejected', 700), refused(480, 'no-answer', 800)),
      callWith({}, refused(503, 'failed', 900), refused(408, 'no-answer', 32_000), refused(404, 'rejected')),
      callWith({}, refused(null, 'no-answer'), { ...refused(null, 'failed'), cause: 'no-response' }),
      callWith({}, { pddMs: null, ...talked(15_000), media: { ...media, lossRatio: 0, rttMs: null } }),
    ]);
    // 14 attempts, of which 13 were INVITEs, and 1 of those was redirected.
    expect(await stats()).toEqual({
      groups: [],
      totals: {
        attempts: 14,
        answered: 4,
        asr: 4 / 14,
        ner: 8 / 12,
        ser: 3 / 12,
        seer: 6 / 12,
        isa: 2 / 13,
        acdMs: 35_000,
        pddMs: { p50: 500, p95: 32_000 },
        sipCodes: { 200: 3, 302: 1, 404: 1, 408: 1, 480: 1, 486: 1, 503: 1, 603: 1 },
        outcomes: { answered: 4, busy: 1, 'no-answer': 3, cancelled: 1, rejected: 3, failed: 2 },
        causes: { unreachable: 0, 'no-response': 1 },
        media: { lossRatio: 0.01, jitterMs: 4, rttMs: 30, mosEstimate: 4.2 },
      },
    });
    const nothing = {
      asr: null,
      ner: null,
      ser: null,
      seer: null,
      isa: null,
      acdMs: null,
      pddMs: null,
      media: null,
    };
    expect((await stats({ tag: 'vip' })).totals).toMatchObject({ attempts: 0, ...nothing });
    expect((await stats({ sipCode: 302 })).totals).toMatchObject({ asr: 0, ner: null, ser: null, isa: 0 });
  });

  test('groups by endpoint, direction and prefix', async () => {
    const { stats } = await holding(create, [
      callWith({ to: { number: '+4420' }, direction: 'outbound' }, refused(503, 'failed'), {
        endpoint: 'backup',
      }),
      callWith({ to: { number: '+4430' }, direction: 'outbound' }, {}),
      callWith({ to: { number: '10' } }, {}),
    ]);
    const asrBy = async (grouping: Grouping) =>
      (await stats({}, grouping)).groups.map(
        ({ key, answered, attempts }) => `${key} ${answered}/${attempts}`,
      );
    expect(await asrBy({ by: 'endpoint' })).toEqual(['backup 1/1', 'main 2/3']);
    expect(await asrBy({ by: 'direction' })).toEqual(['inbound 1/1', 'outbound 2/3']);
    expect(await asrBy({ by: 'prefix', length: 3 })).toEqual(['+44 2/3', '10 1/1']);
    expect(await asrBy({ by: 'prefix', length: 4 })).toEqual(['+442 1/2', '+443 1/1', '10 1/1']);
  });

  test('groups by agent, by queue and by real country code', async () => {
    const to = (number: string) => ({ to: { number } });
    const { stats } = await holding(create, [
      callWith({ ...to('+12125550100'), agents: ['101', '102'], queues: ['sales'] }, {}),
      callWith({ ...to('+14155550100'), agents: ['101'] }, refused(486, 'busy')),
      callWith(to('00353123456789'), {}),
      callWith(to('02079460000'), {}),
      callWith(to('100'), {}),
    ]);
    const attemptsBy = async (grouping: Grouping, filter = {}) =>
      Object.fromEntries((await stats(filter, grouping)).groups.map(({ key, attempts }) => [key, attempts]));
    expect(await attemptsBy({ by: 'agent' })).toEqual({ '': 3, 101: 2, 102: 1 });
    expect(await attemptsBy({ by: 'queue' })).toEqual({ '': 4, sales: 1 });
    expect(await attemptsBy({ by: 'country', country: 'GB' })).toEqual({
      '': 1,
      '+1': 2,
      '+353': 1,
      '+44': 1,
    });
    expect(await attemptsBy({ by: 'country' })).toEqual({ '': 2, '+1': 2, '+353': 1 });
    expect(await attemptsBy({ by: 'direction' }, { countryCode: '+44', country: 'GB' })).toEqual({
      inbound: 1,
    });
  });

  test("by trunk, a call has its trunk's media, and a failover counts against the carrier that failed", async () => {
    const media = (mosEstimate: number) => ({ lossRatio: 0, jitterMs: 1, rttMs: 20, mosEstimate });
    const inbound = { trunk: 'in', answeredAt: iso(START), media: media(3) };
    const outbound = {
      direction: 'outbound',
      trunk: 'backup',
      answeredAt: iso(START),
      media: media(1),
    } as const;
    const { stats } = await holding(create, [
      callWith({ ...inbound, waitMs: 4000 }, { endpoint: '101', media: media(1) }),
      // The PBX answered these two: for a voicemail, and for a caller who is still waiting.
      callWith({ ...inbound, media: media(4) }),
      callWith({ ...inbound, state: 'live' }),
      callWith(
        outbound,
        UNREACHABLE,
        { endpoint: 'backup', media: media(4) },
        { endpoint: '102', ...UNREACHABLE },
      ),
    ]);
    expect((await stats({}, { by: 'trunk' })).groups).toMatchObject([
      { key: '', attempts: 1, calls: { total: 0 } },
      { key: 'backup', attempts: 1, ner: 1, calls: { total: 1, answered: 1, waitMs: null, media: media(4) } },
      { key: 'in', attempts: 1, calls: { total: 2, answered: 1, abandoned: 0, media: media(3.5) } },
      { key: 'main', attempts: 1, ner: 0, causes: { unreachable: 1 }, calls: { total: 0 } },
    ]);
    expect((await stats({ endpoint: '101' }, { by: 'trunk' })).totals.calls.total).toBe(1);
  });

  test('by queue, a caller who gave up in the music is abandoned, even if no agent was rung', async () => {
    const inQueue = (name: string, waitMs: number, abandoned: boolean) => ({
      ...{ queues: [name], waitMs, abandoned },
      ...talked(60_000),
    });
    const unheard = callWith(inQueue('night', 60_000, true));
    const { stats, store } = await holding(create, [
      unheard,
      callWith(inQueue('sales', 1000, false), talked(59_000)),
      callWith(inQueue('sales', 2000, false), talked(58_000)),
      callWith(inQueue('sales', 60_000, true), refused(null, 'cancelled')),
    ]);
    const { totals, groups } = await stats({}, { by: 'queue' });
    expect(groups).toMatchObject([
      { key: 'night', attempts: 0, answered: 0, acdMs: null, calls: { total: 1, answered: 0, abandoned: 1 } },
      {
        key: 'sales',
        calls: { total: 3, answered: 2, abandoned: 1, waitMs: { mean: 21_000, p50: 2000, p95: 60_000 } },
      },
    ]);
    expect(totals.calls).toMatchObject({ total: 4, abandoned: 2 });
    expect(await store.list({ minSeconds: 1 }, 10)).toHaveLength(2);
    expect(await store.list({ queue: 'night', abandoned: true }, 10)).toEqual([unheard]);
  });

  test('the roll-ups give the same figures as the attempts, before and after calls change', async () => {
    const random = seededRandom(15);
    const any = <Value>(...values: Value[]) => oneOf(random, values);
    const newCall = () =>
      callWith(
        {
          startedAt: iso(START + Math.floor(random() * 60 * HOUR)),
          direction: any('inbound', 'outbound'),
          to: { number: any('+442079460000', '+12125550100', '100') },
          agents: any([], ['101'], ['101', '102']),
          queues: any([], ['sales']),
          trunk: any(null, 'main', 'backup'),
          answeredAt: any(null, iso(START)),
          // Below 0 if the clock was set back.
          waitMs: any(null, Math.floor(random() * 60_000) - 5000),
          abandoned: random() < 0.2,
        },
        ...Array.from({ length: any(0, 1, 2) }, () => ({
          endpoint: any('main', 'backup'),
          pddMs: Math.floor(random() * 5000),
          ...any<object>(
            talked(1000 * any(5, 60)),
            refused(503, 'failed'),
            refused(null, 'cancelled', 40),
            UNREACHABLE,
          ),
        })),
      );
    const calls = Array.from({ length: 300 }, newCall);
    const { database, store, stats } = await holding(create, calls);
    const db = await database.ready();
    const zone = new Zone('Asia/Kolkata');
    const groupings = [
      undefined,
      ...['endpoint', 'trunk', 'direction', 'agent', 'queue', 'country', 'day', 'hour'],
    ];
    const filters: CallFilter[] = [
      {},
      { since: START + 2.5 * HOUR, until: START + 55.2 * HOUR, direction: 'inbound' },
      { endpoint: 'backup' },
      { agent: '102' },
    ];
    async function expectSame() {
      for (const by of groupings) {
        const grouping = (by && (['day', 'hour'].includes(by) ? { by, zone } : { by })) as Grouping;
        for (const filter of filters) {
          const rolledUp = await report(rolledUpAggregates(database, filter, grouping), grouping);
          expect([by, filter, rolledUp]).toEqual([by, filter, await stats(filter, grouping, 1000)]);
        }
      }
    }
    const refresh = (build = (period) => rollUp(database, period)) => refreshRollUps(db, build, 100);

    expect(await refresh()).toBeGreaterThan(50);
    await expectSame();
    await store.save('east', [newCall(), { ...calls[0], attempts: [] }]);
    await removeCall(db, calls[1].id);
    // A call that is stored while its hour is being summed up.
    await refresh(async (period) => {
      const rows = await rollUp(database, period);
      await store.save('east', [callWith({ startedAt: iso(period.start) }, {})]);
      return rows;
    });
    await expectSame();
    // Three hours, their two days, and the first hour of each of those days.
    expect([await refresh(), await refresh()]).toEqual([7, 0]);

    // So the figures above did come from the roll-ups.
    const { totals } = await stats({}, undefined, 1000);
    const byQueue = await stats({}, { by: 'queue' }, 1000);
    await db.deleteFrom('attempts').execute();
    await db.deleteFrom('call_figures').execute();
    expect(await report(rolledUpAggregates(database, {}, { by: 'queue' }), { by: 'queue' })).toEqual(byQueue);
    expect((await report(rolledUpAggregates(database, {}))).totals).toEqual(totals);
  });

  test.each([
    ['10s', 10_000],
    ['2m', 120_000],
  ] as const)(
    'a group of %s has the figures of its own period, also in an hour that is rolled up',
    async (by, ms) => {
      const calls = [0, 1, ms / 2, ms - 1, ms, 3 * ms].map((after, pddMs) =>
        callWith({ startedAt: iso(START + after) }, { pddMs }),
      );
      const { database, stats } = await holding(create, calls);
      await refreshRollUps(await database.ready(), (period) => rollUp(database, period));
      const grouping = { by, zone: new Zone('Asia/Kathmandu') };
      const { groups } = await report(rolledUpAggregates(database, {}, grouping), grouping);

      expect(groups.reduce((sum, { attempts }) => sum + attempts, 0)).toBe(calls.length);
      for (const { key, since, until, ...figures } of groups) {
        const period = { since: Date.parse(since), until: Date.parse(until) };
        expect([Date.parse(key), period.until - period.since]).toEqual([period.since, ms]);
        expect((period.since + 5.75 * HOUR) % ms).toBe(0);
        expect(figures).toEqual((await stats(period)).totals);
      }
    },
  );

  test.each([
    ['Europe/London', '2026-03-29', 23],
    ['America/St_Johns', '2026-11-01', 25],
    ['Australia/Lord_Howe', '2026-04-05', 24.5],
    ['America/Havana', '2026-03-08', 23],
    ['Asia/Kathmandu', '2026-06-01', 24],
  ])('in %s, %s has %d hours, and every attempt falls in its own hour and day', async (name, day, hours) => {
    const times = Array.from({ length: 288 }, (_, quarter) => Date.parse(day) + (quarter / 4 - 24) * HOUR);
    const { stats } = await holding(
      create,
      times.map((at) => callWith({ startedAt: iso(at) }, {})),
    );
    const clock = new Intl.DateTimeFormat('sv', { timeZone: name, dateStyle: 'short', timeStyle: 'short' });

    for (const [by, keyLength] of [
      ['day', 10],
      ['hour', 13],
    ] as const) {
      const { groups } = await stats({}, { by, zone: new Zone(name) }, 100);
      const keys = groups.flatMap(({ key, attempts }) => Array(attempts).fill(key.slice(0, keyLength)));
      expect(keys).toEqual(times.map((at) => clock.format(at).replace(' ', 'T').slice(0, keyLength)));
      for (const { since, until, attempts } of groups.slice(1, -1)) {
        expect(times.map(iso).filter((at) => at >= since && at < until)).toHaveLength(attempts);
      }
      expect(groups.slice(1).map(({ since }) => since)).toEqual(
        groups.slice(0, -1).map(({ until }) => until),
      );
      const ofDay = groups.filter(({ key }) => key.startsWith(day));
      expect(ofDay).toHaveLength(by === 'day' ? 1 : Math.ceil(hours));
      expect(Date.parse(ofDay.at(-1).until) - Date.parse(ofDay[0].since)).toBe(hours * HOUR);
    }
  });

  test('a call that is saved twice, changed or moved in time counts once, and only a change is told', async () => {
    const first = callWith({ state: 'live' }, refused(503, 'failed'));
    const second = callWith({ id: first.id, startedAt: iso(START + HOUR) }, refused(503, 'failed'), {});
    const { store, stats } = await holding(create, []);
    const told = [];
    for (const call of [first, first, second, second])
      await store.save('east', [call], (...both) => told.push(both));

    expect(told).toEqual([
      [first, undefined],
      [second, first],
    ]);
    expect((await stats()).totals.sipCodes).toEqual({ 200: 1, 503: 1 });
    expect((await stats({ until: START + HOUR })).totals.attempts).toBe(0);
    await store.save('east', [callWith({ id: first.id })]);
    expect((await stats()).totals.attempts).toBe(0);
  });
}
