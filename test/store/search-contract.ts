import { expect, test } from '@jest/globals';
import type { Attempt } from '../../src/calls/model/attempts.js';
import type { Call } from '../../src/calls/call.js';
import { removeCall } from '../../src/db/calls/changes.js';
import { type CallFilter, positionOf } from '../../src/db/calls/filter.js';
import type { CallStore } from '../../src/db/calls/store.js';
import { keysOf } from '../../src/db/calls/lookups.js';
import { oneOf, seededRandom } from '../lab/random.js';
import { START, someCall } from './spooled-call.js';
import { type Create, HOUR, UNREACHABLE, callWith, holding, iso, refused } from './stored-calls.js';

/** The documented meaning of each filter, with no index or SQL. */
function matches(call: Call, filter: CallFilter): boolean {
  // Parsed only when a filter asks, since this runs millions of times.
  const at = () => Date.parse(call.startedAt);
  const seconds = () =>
    call.abandoned ? 0 : (Date.parse(call.endedAt) - Date.parse(call.answeredAt)) / 1000;
  const texts = () => [call.from.name.toLowerCase(), call.from.number, call.to.number, ...call.agents];
  const is = (wanted: unknown, ...values: unknown[]) => wanted === undefined || values.includes(wanted);
  const fits = (each: Attempt) =>
    is(filter.endpoint, each.endpoint) &&
    is(filter.sipCode, each.sipCode) &&
    is(filter.cause, each.cause) &&
    is(filter.outcome, each.outcome);
  return (
    is(filter.state, call.state) &&
    is(filter.direction, call.direction) &&
    is(filter.recordingState, call.recording.state) &&
    is(filter.tag, ...call.tags) &&
    is(filter.number, call.from.number, call.to.number) &&
    is(filter.agent, ...call.agents) &&
    is(filter.queue, ...call.queues) &&
    is(filter.trunk, call.trunk) &&
    is(filter.abandoned, call.abandoned) &&
    is(filter.missed, call.recording.missed) &&
    is(filter.excluded, call.recording.excluded) &&
    is(filter.paused, call.recording.pauses.length > 0) &&
    (filter.minSeconds === undefined || seconds() >= filter.minSeconds) &&
    (filter.maxSeconds === undefined || seconds() <= filter.maxSeconds) &&
    (!filter.q ||
      filter.q
        .toLowerCase()
        .split(' ')
        .every((word) => texts().some((text) => text.includes(word)))) &&
    (filter.limits ?? []).every((limits) =>
      Object.entries(limits).some(([kind, names]) => names.some((name) => call[kind].includes(name))),
    ) &&
    call.to.number.startsWith(filter.prefix ?? '') &&
    (filter.since === undefined || at() >= filter.since) &&
    (filter.until === undefined || at() < filter.until) &&
    (!(filter.endpoint ?? filter.sipCode ?? filter.outcome ?? filter.cause) || call.attempts.some(fits))
  );
}

const PAUSE = { startedAt: iso(START), endedAt: iso(START) } as Call['recording']['pauses'][number];

const newestFirst = (a: Call, b: Call) => (a.startedAt + a.id < b.startedAt + b.id ? 1 : -1);

async function expectTwoPages(store: CallStore, calls: Call[], filter: CallFilter, limit: number) {
  const first = await store.list(filter, limit);
  const last = first[limit - 1];
  const second = last ? await store.list({ ...filter, before: positionOf(last) }, limit) : [];
  const idsOf = (some: Call[]) => ({ filter, limit, ids: some.map(({ id }) => id) });
  const wanted = calls.filter((call) => matches(call, filter));
  expect(idsOf([...first, ...second])).toEqual(idsOf(wanted.slice(0, 2 * limit)));
  // The way back is tried for one size of page, to save time.
  if (limit !== 3) return;
  const from = second.at(-1) ?? first.at(-1);
  const back = await store.list({ ...filter, isOldestFirst: true, after: from && positionOf(from) }, limit);
  expect(idsOf(back)).toEqual(idsOf([...first, ...second].reverse().slice(1, limit + 1)));
}

export function searchContract(create: Create): void {
  test('any mix of filters pages to the same calls as a plain scan, and counts their attempts', async () => {
    const random = seededRandom(6076);
    // Skewed, so that some filters match thousands of calls and some a handful.
    const pick = <Value>(values: readonly Value[]) => values[Math.floor(random() ** 6 * values.length)];
    const any = <Value>(values: readonly Value[]) => oneOf(random, values);
    const [numbers, endpoints] = [
      ['+4420', '+4421', '+33', '100', '\u{1F4DE}9'],
      ['main', 'backup', 'desk'],
    ];
    const results = [
      refused(200, 'answered'),
      refused(503, 'failed'),
      refused(null, 'cancelled'),
      UNREACHABLE,
    ];
    const now = Date.now();
    const calls = Array.from({ length: 5500 }, () => {
      const changes = {
        startedAt: iso(now - Math.floor(random() ** 3 * 20_000) * HOUR),
        direction: pick(['outbound', 'inbound'] as const),
        from: { number: pick(numbers), name: pick(['Ada Lovelace', '', 'Grace 100% Hopper', 'A"b_c']) },
        agents: pick([['101'], [], ['102', '101'], ['103']]),
        queues: pick([[], ['sales'], ['sales', 'support']]),
        answeredAt: iso(START),
        endedAt: iso(START + 1000 * pick([60, 0, 61, 600])),
        to: { number: pick(numbers) },
        trunk: pick(['main', null, 'backup']),
        tags: pick([['usual'], [], ['usual', 'odd']]),
      };
      const attempts = Array.from({ length: pick([2, 1, 0]) }, () => ({
        endpoint: pick(endpoints),
        ...pick(results),
      }));
      const call = callWith(changes, ...attempts);
      if (random() < 0.1) call.recording.pauses = [PAUSE];
      const kind = pick(['usual', 'abandoned', 'excluded', 'missed']);
      if (kind === 'abandoned') Object.assign(call, { direction: 'inbound', abandoned: true });
      else if (kind !== 'usual') call.recording[kind] = true;
      if (random() < 0.02)
        Object.assign(call, { state: 'live' }).recording.state = any([
          'paused',
          'recording',
          'waiting',
          'absent',
        ]);
      return call;
    }).sort(newestFirst);
    const { database, store, stats } = await holding(create, calls);
    const db = await database.ready();
    const outcomes = ['ready', 'absent', 'merging', 'failed'] as const;
    const ended = calls.filter(({ state }) => state === 'ended');
    for (const call of ended) call.recording.state = pick(outcomes);
    for (const state of outcomes.filter((each) => each !== 'merging')) {
      const ids = ended.filter(({ recording }) => recording.state === state).map(({ id }) => id);
      await db.updateTable('calls').set({ merge_state: state }).where('id', 'in', ids).execute();
      await store.finalize(ids.filter(() => random() < 0.95));
    }

    // Sealed calls are tagged, untagged and erased too.
    for (const call of calls.filter(() => random() < 0.02)) {
      await db.deleteFrom('tags').where('call_id', '=', call.id).execute();
      call.tags = any([[], ['odd']]);
      for (const tag of call.tags) await db.insertInto('tags').values({ call_id: call.id, tag }).execute();
    }
    for (const { id } of calls.splice(5, 20)) await removeCall(db, id);
    expect(await db.selectFrom('call_keys').select('key').execute()).toHaveLength(
      calls.flatMap(keysOf).length,
    );

    const choices = {
      state: ['ended', 'ended', 'live'],
      direction: ['inbound', 'outbound'],
      number: numbers,
      prefix: ['+', '+44', '+3', '\u{1F4DE}', '%'],
      endpoint: endpoints,
      agent: ['101', '103', '10'],
      queue: ['sales', 'support'],
      q: ['LOVE', 'hopp', '0% h', 'a"b', 'a_b', 'b_c', '442', '421', '102', 'nobody', 'lace ada'],
      minSeconds: [61],
      maxSeconds: [0, 60],
      paused: [true, false],
      trunk: ['main', 'backup'],
      abandoned: [true, false],
      missed: [true, false],
      excluded: [true, false],
      cause: ['unreachable'],
      limits: [
        [{ agents: ['102', '103'], queues: ['support'], tags: [] }],
        [{ agents: ['103'], queues: [], tags: ['odd'] }],
        [{ agents: [], queues: [], tags: [] }],
        [
          { agents: ['101'], queues: [], tags: [] },
          { agents: [], queues: ['sales'], tags: [] },
        ],
      ],
      tag: ['usual', 'odd', 'none'],
      sipCode: [200, 503],
      outcome: ['answered', 'answered', 'cancelled'],
      recordingState: ['ready', 'ready', 'absent', 'merging', 'failed', 'paused', 'waiting'],
      since: [now - 30 * HOUR, now - 9000 * HOUR],
      until: [now - 5 * HOUR, now - 5000 * HOUR],
    };
    const alone = calls.flatMap((call) => call.attempts.map((each) => ({ ...call, attempts: [each] })));
    for (let round = 0; round < 250; round++) {
      const chosen = Object.entries(choices).filter(() => random() < 0.11);
      const filter: CallFilter = Object.fromEntries(
        chosen.map(([name, values]) => [name, any<unknown>(values)]),
      );
      await expectTwoPages(store, calls, filter, any([1, 3, 30]));

      const { totals } = await stats(filter, { by: 'trunk' }, 2500);
      expect([filter, totals.attempts, totals.calls.abandoned]).toEqual([
        filter,
        alone.filter((call) => matches(call, filter)).length,
        calls.filter((call) => call.abandoned && matches(call, filter)).length,
      ]);
    }
  });

  test('a number is found in every spelling with COUNTRY, and only as it was given without', async () => {
    const spellings = ['+442079460000', '02079460000', '442079460000', '00442079460000'];
    const others = ['+442079460001', '+12079460000', '9460000'];
    const calls = [...spellings, ...others].map((number) => someCall({ from: { number, name: '' } }));
    const { store } = await holding(create, calls);
    const found = async (filter: CallFilter) =>
      (await store.list(filter, 50)).map(({ from }) => from.number).sort();
    for (const number of [...spellings, '020 7946 0000', '+44 (0)20 7946-0000']) {
      expect(await found({ number, country: 'GB' })).toEqual(spellings.toSorted());
      expect(await found({ q: number, country: 'GB' })).toEqual(expect.arrayContaining(spellings));
    }
    expect(await found({ number: '02079460000' })).toEqual(['02079460000']);
    expect(await found({ q: '0001' })).toEqual(['+442079460001']);
  });

  test('a call is found by the id of any leg, and by a name in any case or without its accents', async () => {
    const pbx = { name: 'east', linkedid: '17.1', uniqueids: ['17.1', '17.2'], sipCallIds: ['a@x', 'B@y'] };
    const call = someCall({ state: 'live', from: { number: '1', name: 'Émile Żółć' } });
    const { store } = await holding(create, [call, someCall()]);
    await store.save('east', [{ ...call, pbx }]);
    const count = async (filter: CallFilter) => [filter, (await store.list(filter, 5)).length];
    const ids = [
      { uniqueid: '17.2' },
      { linkedid: '17.1' },
      { sipCallId: 'B@y' },
      { q: '17.2' },
      { q: 'a@x' },
    ];
    for (const filter of [...ids, { q: 'EMIL' }, { q: 'émile żó' }])
      expect(await count(filter)).toEqual([filter, 1]);

    await store.save('east', [{ ...call, from: { number: '1', name: 'Ada' } }]);
    for (const filter of [...ids, { q: 'emil' }]) expect(await count(filter)).toEqual([filter, 0]);
    expect(await count({ q: 'ada' })).toEqual([{ q: 'ada' }, 1]);
  });

  test('calls are stored while every connection for queries is taken', async () => {
    const { database, store } = await holding(create, []);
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
