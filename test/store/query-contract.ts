import { expect, test } from '@jest/globals';
import type { Attempt } from '../../src/calls/attempt.js';
import type { Call } from '../../src/calls/call.js';
import { removeCall } from '../../src/compliance/remover.js';
import { type Grouping, report } from '../../src/quality/report.js';
import { Zone } from '../../src/quality/zone.js';
import { type AttemptFilter, type CallFilter, positionOf } from '../../src/store/call-filter.js';
import { CallStore } from '../../src/store/call-store.js';
import { cohortsOf } from '../../src/store/cohorts.js';
import type { Database } from '../../src/store/database.js';
import { seededRandom } from '../lab/random.js';
import { START, someCall } from './spooled-call.js';

const HOUR = 3_600_000;
const iso = (at: number) => new Date(at).toISOString();

export function callWith(changes: Partial<Call>, ...attempts: Partial<Attempt>[]): Call {
  const [usual] = someCall({}, [['main', 200]]).attempts;
  return someCall({
    ...changes,
    attempts: attempts.map((each) => ({ ...usual, outcome: 'answered', ...each })),
  });
}

const refused = (sipCode: number | null, outcome: Attempt['outcome'], pddMs: number | null = null) => ({
  sipCode,
  outcome,
  pddMs,
});
const talked = (ms: number) => ({ answeredAt: iso(START), endedAt: iso(START + ms) });

/** The documented meaning of each filter, with no index or SQL. */
function matches(call: Call, filter: CallFilter): boolean {
  const at = Date.parse(call.startedAt);
  const is = (wanted: unknown, ...values: unknown[]) => wanted === undefined || values.includes(wanted);
  const fits = (each: Attempt) =>
    is(filter.endpoint, each.endpoint) &&
    is(filter.sipCode, each.sipCode) &&
    is(filter.outcome, each.outcome);
  return (
    is(filter.state, call.state) &&
    is(filter.direction, call.direction) &&
    is(filter.recordingState, call.recording.state) &&
    is(filter.tag, ...call.tags) &&
    is(filter.number, call.from.number, call.to.number) &&
    call.to.number.startsWith(filter.prefix ?? '') &&
    at >= (filter.since ?? 0) &&
    at < (filter.until ?? Infinity) &&
    (!(filter.endpoint ?? filter.sipCode ?? filter.outcome) || call.attempts.some(fits))
  );
}

export function queryContract(create: () => Promise<() => Database>): void {
  async function holding(calls: Call[]) {
    const database = (await create())();
    const store = new CallStore(database);
    await store.save('east', calls);
    const stats = (filter: AttemptFilter = {}, grouping?: Grouping, sliceRows = 3) =>
      report(cohortsOf(database, filter, grouping, sliceRows), grouping);
    return { database, store, stats };
  }

  test('any mix of filters pages to the same calls as a plain scan, and counts their attempts', async () => {
    const random = seededRandom(6076);
    // Skewed, so that some filters match thousands of calls and some a handful.
    const pick = <Value>(values: readonly Value[]) => values[Math.floor(random() ** 6 * values.length)];
    const any = <Value>(values: readonly Value[]) => values[Math.floor(random() * values.length)];
    const [numbers, endpoints] = [
      ['+4420', '+4421', '+33', '100', '\u{1F4DE}9'],
      ['main', 'backup', 'desk'],
    ];
    const results = [refused(200, 'answered'), refused(503, 'failed'), refused(null, 'cancelled')];
    const now = Date.now();
    const calls = Array.from({ length: 3400 }, () => {
      const changes = {
        startedAt: iso(now - Math.floor(random() ** 3 * 20_000) * HOUR),
        direction: pick(['outbound', 'inbound'] as const),
        from: { number: pick(numbers), name: '' },
        to: { number: pick(numbers) },
        tags: pick([['usual'], [], ['usual', 'odd']]),
      };
      const attempts = Array.from({ length: pick([2, 1, 0]) }, () => ({
        endpoint: pick(endpoints),
        ...pick(results),
      }));
      const call = callWith(changes, ...attempts);
      if (random() < 0.02)
        Object.assign(call, { state: 'live' }).recording.state = any(['paused', 'recording']);
      return call;
    }).sort((a, b) => (a.startedAt + a.id < b.startedAt + b.id ? 1 : -1));
    const { database, store, stats } = await holding(calls);
    const db = await database.ready();
    const outcomes = ['ready', 'absent', 'merging', 'failed'] as const;
    const ended = calls.filter(({ state }) => state === 'ended');
    for (const call of ended) call.recording.state = pick(outcomes);
    for (const state of outcomes.filter((each) => each !== 'merging')) {
      const ids = ended.filter(({ recording }) => recording.state === state).map(({ id }) => id);
      await db.updateTable('calls').set({ merge_state: state }).where('id', 'in', ids).execute();
      await store.seal(ids.filter(() => random() < 0.95));
    }

    // Sealed calls are tagged, untagged and erased too.
    for (const call of calls.filter(() => random() < 0.02)) {
      await db.deleteFrom('tags').where('call_id', '=', call.id).execute();
      call.tags = any([[], ['odd']]);
      for (const tag of call.tags) await db.insertInto('tags').values({ call_id: call.id, tag }).execute();
    }
    for (const { id } of calls.splice(5, 20)) await removeCall(db, id);

    const choices = {
      state: ['ended', 'ended', 'live'],
      direction: ['inbound', 'outbound'],
      number: numbers,
      prefix: ['+', '+44', '+3', '\u{1F4DE}', '%'],
      endpoint: endpoints,
      tag: ['usual', 'odd', 'none'],
      sipCode: [200, 503],
      outcome: ['answered', 'answered', 'cancelled'],
      recordingState: ['ready', 'ready', 'absent', 'merging', 'failed', 'paused'],
      since: [now - 30 * HOUR, now - 9000 * HOUR],
      until: [now - 5 * HOUR, now - 5000 * HOUR],
    };
    for (let round = 0; round < 200; round++) {
      const chosen = Object.entries(choices).filter(() => random() < 0.25);
      const filter: CallFilter = Object.fromEntries(
        chosen.map(([name, values]) => [name, any<unknown>(values)]),
      );
      const wanted = calls.filter((call) => matches(call, filter));
      const limit = any([1, 3, 30]);
      const first = await store.list(filter, limit);
      const last = first[limit - 1];
      const before = last && { startedAt: Date.parse(last.startedAt), id: last.id };
      const second = before ? await store.list({ ...filter, before }, limit) : [];
      const idsOf = (some: Call[]) => ({ filter, ids: some.map(({ id }) => id) });
      expect(idsOf([...first, ...second])).toEqual(idsOf(wanted.slice(0, 2 * limit)));

      if (filter.recordingState) continue;
      const alone = wanted.flatMap((call) => call.attempts.map((each) => ({ ...call, attempts: [each] })));
      const { totals } = await stats(filter, undefined, 2500);
      expect([filter, totals.attempts]).toEqual([
        filter,
        alone.filter((call) => matches(call, filter)).length,
      ]);
    }
  });

  test('a prefix that was common only long ago is found behind all newer calls', async () => {
    const dialled = (number: string, hoursAgo: number, ...attempts: Partial<Attempt>[]) =>
      callWith({ startedAt: iso(START - hoursAgo * HOUR), to: { number } }, {}, ...attempts);
    const calls = [
      ...Array.from({ length: 130 }, (_, index) => dialled('+44', index)),
      ...[500, 2000].map((hoursAgo) => dialled('+331', hoursAgo, { endpoint: 'backup' })),
      ...Array.from({ length: 1300 }, (_, index) => dialled(`+33${index % 7}`, 9000 + index / 4)),
    ];
    const { database, store } = await holding(calls);
    await (await database.ready()).updateTable('calls').set({ merge_state: 'ready', sealed: 1 }).execute();

    const wanted = calls.slice(130).map(({ id }) => id);
    for (const filter of [{ prefix: '+33' }, { prefix: '+33', number: calls[0].from.number }]) {
      const first = await store.list(filter, 3);
      const second = await store.list({ ...filter, before: positionOf(first[0]) }, 3);
      expect([first, second].map((page) => page.map(({ id }) => id))).toEqual([
        wanted.slice(0, 3),
        wanted.slice(1, 4),
      ]);
    }
  });

  test('gives each figure as worked out by hand', async () => {
    const media = { lossRatio: 0.02, jitterMs: 4, rttMs: 30, mosEstimate: 4.2 };
    const { stats } = await holding([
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
      callWith({}, refused(null, 'no-answer'), refused(null, 'failed')),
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
    const { stats } = await holding([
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

  test.each([
    ['Europe/London', '2026-03-29', 23],
    ['America/St_Johns', '2026-11-01', 25],
    ['Australia/Lord_Howe', '2026-04-05', 24.5],
    ['America/Havana', '2026-03-08', 23],
    ['Asia/Kathmandu', '2026-06-01', 24],
  ])('in %s, %s has %d hours, and every attempt falls in its own hour and day', async (name, day, hours) => {
    const times = Array.from({ length: 288 }, (_, quarter) => Date.parse(day) + (quarter / 4 - 24) * HOUR);
    const { stats } = await holding(times.map((at) => callWith({ startedAt: iso(at) }, {})));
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
    const { store, stats } = await holding([]);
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

  test('calls are stored while every connection for queries is taken', async () => {
    const { database, store } = await holding([]);
    const reader = await database.reader();
    const call = someCall();
    let release: () => void;
    const stored = new Promise<void>((resolve) => (release = resolve));
    const queries = Array.from({ length: 10 }, () => reader.connection().execute(() => stored));
    await store.save('east', [call]);
    expect((await store.get(call.id)).call).toEqual(call);
    release();
    await Promise.all(queries);
  });
}
