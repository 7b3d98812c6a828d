import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { sql } from 'kysely';
import { listAudit } from '../../src/audit/log.js';
import type { Call } from '../../src/calls/call.js';
import { removeCall } from '../../src/db/calls/changes.js';
import type { CallFilter } from '../../src/db/calls/filter.js';
import { keyOf } from '../../src/db/calls/lookups.js';
import { MIGRATIONS, migrate } from '../../src/db/migrate.js';
import { FOLDED_SEARCH } from '../../src/db/migrations/11-search.js';
import { pausesByAgent } from '../../src/reports/pause-report.js';
import { START, someCall } from './spooled-call.js';
import { type Create, holding, iso, pausedCall } from './stored-calls.js';

const NAMES = [
  'Pat O’Brien',
  "Seán O'Neill",
  'Søren Sørensen',
  'Łukasz Wójcik',
  'Weiß, Jürgen',
  'ΟΔΥΣΣΕΑΣ',
  'Li Wu',
  'Işık',
];
const LONDON = [
  '+442079460000',
  '02079460000',
  '442079460000',
  '00442079460000',
  '2079460000',
  '020 7946 0000',
];
const NUMBERS = [
  ...LONDON,
  '+33123456789',
  '01133123456789',
  '+12125550100',
  '2125550100',
  '01134960000',
  '101',
];

const from = (name: string, number = '') => someCall({ from: { name, number }, to: { number: 's' } });
const everyKind = () => [...NAMES.map((name) => from(name)), ...NUMBERS.map((number) => from('', number))];

export function typingContract(create: Create): void {
  async function searching(calls: Call[]) {
    const held = await holding(create, calls);
    const found = async (filter: CallFilter) =>
      (await held.store.list(filter, 50)).map(({ from }) => from.name || from.number).sort();
    return { ...held, found };
  }

  test('a name is found in any letter case and order, with or without accents and apostrophes', async () => {
    const { found } = await searching(everyKind());
    const searches = [
      ['O’Brien', "o'brien", 'obrien', 'O´Brien', 'brien pat', 'O Brien', 'OBrien, Pat'],
      ['O’Neill', 'oneill sean'],
      ['sorensen', 'SØRENSEN soren'],
      ['lukasz', 'wojcik ŁUKASZ'],
      ['jurgen weiss', 'WEIẞ'],
      ['οδυσσεας', 'ΟΔΥΣ'],
      ['wu li'],
      ['isik', 'IŞIK'],
    ];
    for (const [index, each] of searches.entries())
      for (const q of each) expect([q, await found({ q })]).toEqual([q, [NAMES[index]]]);
    for (const q of ['pat wojcik', "'''", '%%%']) expect([q, await found({ q })]).toEqual([q, []]);
  });

  test('the start of a number finds its other spellings, and no other number', async () => {
    const { found } = await searching(everyKind());
    const national = ['020 794', '020 7946', '(020) 7946-0000'];
    const international = ['+44 20', '+442079460000', '+44 (0)20 7', '+44 020 7946 0000'];
    for (const country of [undefined, 'GB'] as const)
      for (const q of [...national, ...international])
        expect([q, await found({ q, country })]).toEqual([q, LONDON.toSorted()]);
    expect(await found({ q: '0044 207', country: 'GB' })).toEqual(LONDON.toSorted());
    expect(await found({ q: '+33', country: 'GB' })).toEqual(['+33123456789', '01133123456789']);
    expect(await found({ q: '1 212 555', country: 'US' })).toEqual(['+12125550100', '2125550100']);
  });

  test('typing more never finds more', async () => {
    const { found } = await searching(everyKind());
    const texts = [...NAMES, ...NUMBERS, '+44 (0)20 7946 0000', '011 44 20 7946', '1 (212) 555-0100'];
    const typing = fc.tuple(
      fc.constantFrom(...texts),
      fc.nat(4),
      fc.constantFrom(undefined, 'GB', 'US', 'AU'),
    );
    const property = fc.asyncProperty(typing, async ([text, start, country]) => {
      let before: string[] | undefined;
      for (let end = start + 3; end <= text.length; end++) {
        const now = await found({ q: text.slice(start, end), country });
        expect(before ?? now).toEqual(expect.arrayContaining(now));
        before = now;
      }
    });
    const examples = texts.flatMap((text) => [[[text, 0, 'GB']], [[text, 0, undefined]]]);
    await fc.assert(property, { seed: 25, numRuns: 70, examples });
  });

  test("an agent and an actor are found in any letter case, which does not widen a token's limits", async () => {
    const calls = ['Émile', 'émile', 'Emil'].map((name) => ({ ...from(name), agents: [name] }));
    const { found, database } = await searching(calls);
    expect(await found({ agent: 'ÉMILE' })).toEqual(['Émile', 'émile']);
    for (const name of ['Émile', 'émile'])
      expect(await found({ agent: 'ÉMILE', limits: [{ agents: [name], queues: [], tags: [] }] })).toEqual([
        name,
      ]);

    const db = await database.ready();
    for (const [seq, actor] of ['Émile', 'Emil', 'émile'].entries()) {
      const entry = { seq, at: 0, action: 'play', actor, entry: JSON.stringify({ actor }), hash: '' };
      await db.insertInto('audit').values(entry).execute();
    }
    expect(await listAudit(db, { actor: 'ÉMILE' }, 5)).toMatchObject([
      { actor: 'émile' },
      { actor: 'Émile' },
    ]);
    expect(await listAudit(db, { actor: 'nobody' }, 5)).toEqual([]);
  });

  test('seconds are whole, as the list shows them', async () => {
    const lasting = (ms: number) => ({ ...from(`${ms}`), answeredAt: iso(START), endedAt: iso(START + ms) });
    const { found } = await searching([1999, 2000, 2999, 3000].map(lasting));
    expect(await found({ minSeconds: 2, maxSeconds: 2 })).toEqual(['2000', '2999']);
  });

  const withPauses = () => [
    pausedCall({ agents: ['Ada', 'bob'] }, ['Ada', 1000], ['Ada', 5000]),
    pausedCall({ agents: ['ada'] }, ['ada', 2000], [null, 500]),
    pausedCall({ agents: ['bob'], state: 'live' }, ['bob', 9000]),
  ];

  test('the pauses of every ended call count, merged or not, and an agent with none is listed', async () => {
    const calls = withPauses();
    const { database, store } = await holding(create, calls);
    await store.setOutcome(calls[0].id, { state: 'failed', failure: 'no encoder' });
    expect(await pausesByAgent(database, 5000, {})).toEqual([
      {
        agent: expect.stringMatching(/^ada$/i),
        endedCalls: 2,
        calls: 2,
        pauses: 3,
        pausedMs: 8000,
        longestMs: 5000,
        longPauses: 1,
        scannedCalls: 0,
        spokenCardCalls: 0,
      },
      {
        agent: null,
        endedCalls: null,
        calls: 1,
        pauses: 1,
        pausedMs: 500,
        longestMs: 500,
        longPauses: 0,
        scannedCalls: null,
        spokenCardCalls: 0,
      },
      {
        agent: 'bob',
        endedCalls: 1,
        calls: 0,
        pauses: 0,
        pausedMs: 0,
        longestMs: 0,
        longPauses: 0,
        scannedCalls: 0,
        spokenCardCalls: 0,
      },
    ]);
  });

  test('migration 11 gives stored calls what new ones get, and an erasure then leaves nothing of them', async () => {
    const calls = [...everyKind(), ...withPauses()];
    const { database, found } = await searching(calls);
    const db = await database.ready();
    const rowsOf = async (query: string) => (await sql.raw(query).execute(db)).rows;
    const derived = async () => [
      await rowsOf('select id, agents, search_text from calls order by 1'),
      await rowsOf('select * from pauses order by call_id, duration_ms'),
      await rowsOf('select * from call_keys order by 1, 3'),
    ];
    const fresh = await derived();
    for (const statement of [
      `update calls set search_text = 'of schema 10'`,
      'alter table calls drop column agents',
      'alter table pauses drop column paused_by',
      // As if only one of the calls had been signed.
      `delete from pauses where agent = 'Ada'`,
      'delete from migrations where version >= 11',
    ])
      await rowsOf(statement);
    await db.deleteFrom('call_keys').where('key', '=', keyOf('lowerAgent', 'ada')).execute();
    await migrate(db, database.engine, [
      ...MIGRATIONS.filter(({ version }) => version < 11),
      { version: 11, statements: FOLDED_SEARCH },
    ]);
    expect(await derived()).toEqual(fresh);
    expect(await found({ q: 'sorensen' })).toEqual(['Søren Sørensen']);

    for (const { id } of calls) await removeCall(db, id);
    expect(await derived()).toEqual([[], [], []]);
    if (database.engine === 'sqlite') {
      await rowsOf('create virtual table temp.trigrams using fts5vocab (main, call_text, row)');
      expect(await rowsOf('select term from temp.trigrams')).toEqual([]);
    }
  });
}
