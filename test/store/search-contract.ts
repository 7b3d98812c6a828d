import { expect, test } from '@jest/globals';
import type { Attempt } from '../../src/calls/attempt.js';
import type { Call } from '../../src/calls/call.js';
import { removeCall } from '../../src/db/calls/changes.js';
import { type CallFilter, positionOf } from '../../src/db/calls/filter.js';
import type { CallStore } from '../../src/db/calls/store.js';
import { SORTABLE } from '../../src/db/calls/listing-search.js';
import { oneOf, seededRandom } from '../lab/random.js';
import { START, someCall } from './spooled-call.js';
import { type Create, HOUR, callWith, holding, iso, refused } from './stored-calls.js';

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

const newestFirst = (a: Call, b: Call) => (a.startedAt + a.id < b.startedAt + b.id ? 1 : -1);

async function expectTwoPages(store: CallStore, calls: Call[], filter: CallFilter, limit: number) {
  const first = await store.list(filter, limit);
  const last = first[limit - 1];
  const second = last ? await store.list({ ...filter, before: positionOf(last) }, limit) : [];
  const idsOf = (some: Call[]) => ({ filter, limit, ids: some.map(({ id }) => id) });
  const wanted = calls.filter((call) => matches(call, filter));
  expect(idsOf([...first, ...second])).toEqual(idsOf(wanted.slice(0, 2 * limit)));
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
    const erased = calls.splice(5, 20).map(({ id }) => id);
    for (const id of erased) await removeCall(db, id);
    expect(await db.selectFrom('listings').selectAll().where('call_id', 'in', erased).execute()).toEqual([]);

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
      await expectTwoPages(store, calls, filter, any([1, 3, 30]));

      if (filter.recordingState) continue;
      const alone = calls.flatMap((call) => call.attempts.map((each) => ({ ...call, attempts: [each] })));
      const { totals } = await stats(filter, undefined, 2500);
      expect([filter, totals.attempts]).toEqual([
        filter,
        alone.filter((call) => matches(call, filter)).length,
      ]);
    }
  });

  test('what a prefix met often, but only long ago, is found behind all its newer calls', async () => {
    const today = { to: '+4420', from: '100', attempts: [{ endpoint: 'main', ...refused(486, 'busy') }] };
    // Two kinds of one call must not count as two calls.
    const attempts = [refused(503, 'failed'), {}].map((result) => ({ endpoint: 'retired', ...result }));
    const formerly = { to: '+4421', from: '200', attempts };
    const callOf = ({ to, from, attempts }, hoursAgo: number) => {
      const parties = { from: { number: from, name: '' }, to: { number: `${to}${hoursAgo % 7}` } };
      return callWith({ startedAt: iso(START - hoursAgo * HOUR), ...parties }, ...attempts);
    };
    const calls = [
      ...Array.from({ length: 400 }, (_, index) => callOf(today, 20 * index)),
      ...[2500, 4000, 4000, 7000].map((hoursAgo) => callOf(formerly, hoursAgo)),
      ...Array.from({ length: SORTABLE }, (_, index) => callOf(formerly, 9000 + Math.floor(index / 2))),
      // A kind too rare to be looked for in spells, and a clock that had not been set.
      callOf({ ...formerly, attempts: [{ endpoint: 'retired', ...refused(404, 'rejected') }] }, 5000),
      callOf(formerly, Math.floor(START / HOUR)),
    ].sort(newestFirst);
    const { database, store } = await holding(create, calls);
    const db = await database.ready();
    await db.updateTable('calls').set({ merge_state: 'ready', sealed: 1 }).execute();
    for (const call of calls) call.tags = ['sales'];
    await db
      .insertInto('tags')
      .values(calls.map(({ id }) => ({ call_id: id, tag: 'sales' })))
      .execute();

    const ago = (hours: number) => START - hours * HOUR;
    const bygone = [{ endpoint: 'retired' }, { sipCode: 503 }, { number: '200' }, { prefix: '+4421' }];
    const narrower = [
      {},
      { tag: 'sales' },
      { since: ago(4000) },
      { since: ago(6000), until: ago(4000) },
      { until: ago(9100) },
      { until: ago(9000 + SORTABLE / 2 - 2) },
    ];
    for (const filter of bygone.flatMap((one) =>
      narrower.map((other) => ({ prefix: '+44', ...one, ...other })),
    )) {
      for (const limit of [1, 2, 7, 200]) await expectTwoPages(store, calls, filter, limit);
    }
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
