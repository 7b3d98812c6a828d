import { expect, test } from '@jest/globals';
import { sql } from 'kysely';
import type { Scan, TranscriptSegment } from '../../src/calls/model/scan.js';
import { removeCall, setScan } from '../../src/db/calls/changes.js';
import type { CallFilter } from '../../src/db/calls/filter.js';
import type { Database } from '../../src/db/database.js';
import { lockCall } from '../../src/recordings/change-call.js';
import { MAX_TRANSCRIPT_BYTES, readTranscript, saveTranscript } from '../../src/recordings/transcripts.js';
import { READY } from './database-contract.js';
import { START, someCall } from './spooled-call.js';
import { type Create, holding, iso } from './stored-calls.js';

export const FLAGGED: Scan = { state: 'flagged', findings: [], failure: null, review: null };

export const says = (text: string, fromMs = 0, side: TranscriptSegment['side'] = 'outside') => ({
  side,
  fromMs,
  toMs: fromMs + 1000,
  text,
});

export const transcribe = async (database: Database, id: string, ...segments: TranscriptSegment[]) =>
  (await database.ready())
    .transaction()
    .execute(async (tx) => saveTranscript(tx, await lockCall(tx, id), segments));

export function transcriptsContract(create: Create): void {
  /** A call for each transcript, the newest first. Its agent has the transcript's name. */
  async function transcribed(transcripts: Record<string, TranscriptSegment[]>) {
    const calls = Object.keys(transcripts).map((name, index) =>
      someCall({ agents: [name], startedAt: iso(START - index) }),
    );
    const { database, store } = await holding(create, calls);
    for (const { id, agents } of calls) {
      await store.setOutcome(id, READY);
      await transcribe(database, id, ...transcripts[agents[0]]);
    }
    const found = async (filter: CallFilter) =>
      (await store.list(filter, 9)).map(({ agents }) => agents[0]).join();
    return { database, store, found, ids: calls.map(({ id }) => id) };
  }

  test('said finds the same calls on either database', async () => {
    const { found } = await transcribed({
      a: [says("I DON’T want a refund, or the café's e-mail."), says('Cancel my', 5000), says('order', 6500)],
      b: [
        says('My order: cancel it', 0),
        says('not now', 500, 'inside'),
        says('please', 1000),
        says('Ok', 9000),
      ],
      c: [
        says('It is [digits] near Straße 12'),
        says('我要退款 Привет 환불', 2000),
        says('nul\0 \ud800', 4000),
      ],
      d: [],
    });
    for (const [said, names] of Object.entries({
      ...{ REFUND: 'a', refun: '', refunds: '', cafes: 'a', "CAFÉ'S": 'a', dont: 'a', "don't": 'a', don: '' },
      ...{
        'e-mail': 'a',
        'mail-e': '',
        strasse: 'c',
        '12': 'c',
        привет: 'c',
        退款: 'c',
        款退: '',
        환불: 'c',
      },
      ...{ 'order cancel': 'a,b', 'order,cancel': 'a,b', 'order refund': 'a', 'refund please': '' },
      ...{
        '"cancel my order"': 'a',
        '“my order”': 'a,b',
        '"order my"': '',
        '"my order" now': 'b',
        '"my or': '',
      },
      // A phrase goes on past the other side's words, but not into them, nor over a silence or a mask.
      ...{
        '"it please"': 'b',
        '"it not"': '',
        '"now my"': '',
        '"please ok"': '',
        '"is near"': '',
        digits: '',
      },
      ...{ the: 'a', or: 'a', NOT: 'b', 'refund OR please': '', 'cancel NOT refund': '', NEAR: 'c' },
      ...{ 'ref*': '', 'ref:*': '', 'ref%': '', r_fund: '', '-refund': 'a', '!refund': 'a', '^(refund': 'a' },
      ...{ 'refund | please': '', 'words:refund': '', "refund' \\ &": 'a', 'nul\0': 'c', '"': '', '|': '' },
    }))
      expect([said, await found({ said })]).toEqual([said, names]);
    expect(await found({ said: 'order', agent: 'b' })).toBe('b');
    expect(await found({ said: 'order', until: START })).toBe('b');
    expect(await found({ said: 'order', isOldestFirst: true })).toBe('b,a');
  });

  test('a flagged call matches only within the limits of an admin', async () => {
    const { database, found, ids } = await transcribed({ a: [says('hi')], b: [says('hi')], c: [says('hi')] });
    for (const id of ids.slice(1)) await setScan(await database.ready(), id, FLAGGED);
    expect(await found({ said: 'hi' })).toBe('a');
    expect(await found({ said: 'hi', adminLimits: { agents: ['c'], queues: [], tags: [] } })).toBe('a,c');
    expect(await found({ said: 'hi', adminLimits: null })).toBe('a,b,c');
  });

  test('a new transcript replaces the old, and none outlasts its call', async () => {
    const { database, found, ids } = await transcribed({ a: [says('old')] });
    await transcribe(database, ids[0], says('new'));
    expect([await found({ said: 'old' }), await found({ said: 'new' })]).toEqual(['', 'a']);
    const db = await database.ready();
    await removeCall(db, ids[0]);
    expect(await db.selectFrom('transcripts').select('call_id').execute()).toEqual([]);
  });

  test('a transcript is searched to its limit, and says where it was cut off', async () => {
    const word = (index: number) => `w${index.toString(36)}`;
    const line = (index: number) => Array.from({ length: 100 }, (_, at) => word(index * 100 + at)).join(' ');
    const long = Array.from({ length: 2000 }, (_, index) => says(`the ${line(index)}`, index * 1000));
    const { database, store, found, ids } = await transcribed({ a: [says('ж'.repeat(3000)), ...long] });
    const kept = await readTranscript(await database.ready(), undefined, await store.get(ids[0]));
    expect(kept.at(-1).text).toBe('[the rest is too long to keep]');
    expect(kept.map(({ text }) => text).join('').length / MAX_TRANSCRIPT_BYTES).toBeCloseTo(1, 1);
    // Far past the positions that a tsvector can hold.
    expect(await found({ said: `"the ${word(160_000)}"` })).toBe('a');
    expect(await found({ said: `"the ${word(160_001)}"` })).toBe('');
  });

  test('a word that thousands of calls have is found in order, and with other filters', async () => {
    const calls = Array.from({ length: 4100 }, (_, index) =>
      someCall({ agents: [`agent${index % 2}`], startedAt: iso(START - index) }),
    );
    const { database, store } = await holding(create, calls);
    await sql`insert into transcripts (call_id, serial, started_at, encrypted, words, body)
      select id, serial, started_at, 0, case id when ${calls[1].id} then ' bye ' else ' hi ' end, '[]'
      from calls`.execute(await database.ready());
    const idsAt = (...indexes: number[]) => indexes.map((index) => calls[index].id);
    expect(await store.ids({ said: 'hi' }, 3)).toEqual(idsAt(0, 2, 3));
    expect(await store.ids({ said: 'hi', isOldestFirst: true }, 1)).toEqual(idsAt(4099));
    expect(await store.ids({ said: 'hi', agent: 'agent1' }, 2)).toEqual(idsAt(3, 5));
    expect(await store.ids({ said: 'hi' }, 5000)).toHaveLength(4099);
    expect(await store.ids({ transcript: 'plain' }, 2)).toEqual(idsAt(0, 1));
    expect(await store.ids({ transcript: 'encrypted' }, 2)).toEqual([]);
  });
}
