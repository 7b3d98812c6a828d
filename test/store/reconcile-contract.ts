import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import type { Call } from '../../src/calls/call.js';
import { endpointOf } from '../../src/calls/model/channels.js';
import { Trunks } from '../../src/calls/model/trunks.js';
import type { MergeOutcome } from '../../src/db/calls/rows.js';
import type { Db } from '../../src/db/schema.js';
import { type Unrecorded, reconcile } from '../../src/reconcile/reconcile.js';
import { NOON, type Row, busyDay, conversation, csvOf, masterCells, newChannel, wallTime } from './cdr.js';
import { tempFolders } from './fixtures.js';
import { type Create, holding, iso } from './stored-calls.js';

const folder = tempFolders();

const toMinute = (at: number) => wallTime(at).slice(0, 16);

/** How much of a row is left in the file. */
const FORMS: Record<string, (row: Row) => string[]> = {
  'every column': (row) => masterCells(row),
  'no ids': (row) => masterCells(row).slice(0, 16),
  'ids rounded to one decimal': (row) => masterCells({ ...row, uniqueid: Number(row.uniqueid).toFixed(1) }),
  'no seconds, and numbers in scientific notation': (row) => {
    const cells = masterCells(row, toMinute);
    return cells.map((cell) => (/^\+?[\d.]{12,}$/.test(cell) ? Number(cell).toExponential(5) : cell));
  },
};

function audit(db: Db, entries: { action: string; call_id: string }[]) {
  const rest = { at: 0, actor: 'retention', entry: '', hash: '' };
  const rows = entries.map((entry, index) => ({ seq: index + 1, ...entry, ...rest }));
  return db.insertInto('audit').values(rows).execute();
}

export function reconcileContract(create: Create): void {
  async function archiveOf(calls: Call[], states: Record<string, MergeOutcome['state'] | null> = {}) {
    const { database } = await holding(create, calls);
    const db = await database.ready();
    await db.updateTable('calls').set({ merge_state: 'ready' }).execute();
    for (const [id, merge_state] of Object.entries(states))
      await db.updateTable('calls').set({ merge_state }).where('id', '=', id).execute();

    async function check(rows: Row[], form = FORMS['every column'], timezone = 'UTC') {
      const [file, listed] = [join(folder(), 'Master.csv'), [] as Unrecorded[]];
      writeFileSync(file, csvOf(rows.map(form)));
      const report = (some: Unrecorded[]) => listed.push(...some);
      const summary = await reconcile(file, { database, trunks: new Trunks('carrier'), timezone, report });
      return { ...summary, listed, lines: listed.map(({ line }) => line).sort((a, b) => a - b) };
    }
    return { db, check };
  }

  test('each call is counted by what became of its recording', async () => {
    const all = Array.from({ length: 10 }, (_, index) => conversation({ start: NOON + index * 600_000 }));
    const [, excluded, deleted, erased, missed, absent, failed, merging, lost, menu] = all;
    const missedAt = { context: 'sales', extension: '100', priority: 2, application: 'Dial' };
    excluded.call.recording.excluded = true;
    Object.assign(missed.call.recording, { missed: true, missedAt });
    Object.assign(menu.row, { dstchannel: '', lastapp: 'VoiceMail' });
    const { db, check } = await archiveOf(
      all.filter((each) => ![erased, lost, menu].includes(each)).map(({ call }) => call),
      {
        ...Object.fromEntries([excluded, missed, absent].map(({ call }) => [call.id, 'absent'] as const)),
        ...{ [deleted.call.id]: 'deleted', [failed.call.id]: 'failed', [merging.call.id]: null },
      },
    );
    // A call that never had a recording is erased without a deletion.
    await audit(db, [
      { action: 'delete', call_id: erased.call.id },
      { action: 'erase', call_id: erased.call.id },
      { action: 'erase', call_id: lost.call.id },
    ]);
    const unanswered = { ...conversation().row, disposition: 'NO ANSWER' };
    const internal = { ...conversation().row, channel: 'PJSIP/202-00000001' };

    const result = await check([...all.map(({ row }) => row), unanswered, internal]);
    expect(result).toMatchObject({
      ...{
        rows: 12,
        answered: 9,
        recorded: 1,
        excluded: 1,
        deleted: 1,
        erased: 1,
        unrecorded: 5,
        ivrOnly: 1,
      },
      ...{ trunks: ['carrier'], since: iso(NOON), until: iso(lost.row.start + 100_000) },
    });
    expect(result.listed).toMatchObject([
      { line: 5, reason: 'missed', callId: missed.call.id, missedAt },
      { line: 6, reason: 'absent', callId: absent.call.id },
      { line: 7, reason: 'failed', callId: failed.call.id },
      { line: 8, reason: 'unfinished', callId: merging.call.id },
      { line: 9, reason: 'not-in-archive', callId: null, from: '+441632960123', trunk: 'carrier' },
    ]);
  });

  for (const [name, form] of Object.entries(FORMS)) {
    test(`with ${name}, one stored call vouches for one channel`, async () => {
      const recorded = conversation({ seconds: 100 });
      const twin = conversation({ seconds: 70 });
      const phone = newChannel('203', NOON + 600_000);
      const offHook = [0, 20, 40].map((second) =>
        conversation({
          ...{ direction: 'outbound', agent: '203', phone, customer: `0163296${second}000` },
          ...{ start: NOON + 600_000 + 1000 * second, seconds: 15 - second / 4 },
        }),
      );
      const { check } = await archiveOf([recorded.call, offHook[0].call, offHook[2].call]);
      const result = await check(
        [twin, recorded, ...offHook].map(({ row }) => row),
        form,
      );
      expect(result).toMatchObject({ answered: 5, recorded: 3, lines: [1, 4] });
    });

    test(`with ${name}, the calls that a busy archive lacks are found in a file of any order`, async () => {
      const all = [...busyDay(700)];
      const isLost = (index: number) => index % 37 === 5;
      const { check } = await archiveOf(all.filter((_, index) => !isLost(index)).map(({ call }) => call));
      const byNumber = all
        .map(({ row }, index) => ({ row, index }))
        .sort((a, b) => a.row.src.localeCompare(b.row.src));
      const { lines, answered } = await check(
        byNumber.map(({ row }) => row),
        form,
      );
      expect(answered).toBe(700);
      expect(lines).toEqual(byNumber.flatMap(({ index }, place) => (isLost(index) ? place + 1 : [])));
    });
  }

  test('a call whose recording began only with a transfer is listed by its first row', async () => {
    const { row, call } = conversation({ seconds: 100, menuSeconds: 60 });
    const { check } = await archiveOf([call]);
    const second = { ...row, start: NOON + 60_000, seconds: 40 };
    const first = { ...row, seconds: 60, dstchannel: 'PJSIP/209-00000001' };
    expect(await check([second, first])).toMatchObject({ answered: 1, lines: [2] });
    expect(await check([second, { ...first, dstchannel: '' }])).toMatchObject({ recorded: 1, ivrOnly: 0 });
  });

  test("a queue's first tries are a part of the call, whether it is stored or erased", async () => {
    const [stored, erased] = [0, 600_000].map((ms) =>
      conversation({ customer: 'anonymous', start: NOON + ms }),
    );
    const { db, check } = await archiveOf([stored.call]);
    await audit(db, [{ action: 'delete', call_id: erased.call.id }]);
    const rows = [stored, erased].flatMap(({ row }) => [
      { ...row, seconds: 15, dstchannel: 'PJSIP/209-00000001', disposition: 'NO ANSWER' },
      { ...row, start: row.start + 20_000, seconds: 80 },
    ]);
    const hungUpInMenu = { ...conversation({ start: erased.row.start, seconds: 5 }).row, dstchannel: '' };
    const counts = { answered: 2, recorded: 1, erased: 1, ivrOnly: 1 };
    expect(await check([hungUpInMenu, ...rows], FORMS['no ids'])).toMatchObject(counts);
  });

  test('a later party on the trunk does not take the place of a customer behind a Local channel', async () => {
    const { row, call } = conversation({ direction: 'outbound' });
    const { check } = await archiveOf([{ ...call, attempts: [] }]);
    const customer = { ...row, channel: 'Local/1@out-00000001;2', uniqueid: newChannel('far', NOON).id };
    const later = { ...row, start: NOON + 50_000, seconds: 50, dstchannel: newChannel('carrier', NOON).name };
    expect(await check([customer, later])).toMatchObject({ recorded: 1, lines: [2] });
  });

  test('nor does one who is put through to that Local channel just after the answer', async () => {
    const { row, call } = conversation({ direction: 'outbound' });
    const [local, near] = ['Local/1@out-00000001', newChannel('near', NOON).id];
    const attempts = [{ ...call.attempts[0], technology: 'Local', endpoint: endpointOf(`${local};1`) }];
    const pbx = { ...call.pbx, uniqueids: [row.uniqueid, near] };
    const { check } = await archiveOf([{ ...call, trunk: null, attempts, pbx }]);
    const customer = { ...row, channel: `${local};2`, uniqueid: newChannel('far', NOON).id };
    const dstchannel = newChannel('carrier', NOON).name;
    const later = {
      ...row,
      start: NOON + 2000,
      seconds: 98,
      channel: `${local};1`,
      uniqueid: near,
      dstchannel,
    };
    const linked = (each: Row) => masterCells(each).with(-2, row.uniqueid);
    expect(await check([customer, later], linked)).toMatchObject({ recorded: 1, lines: [2] });
  });

  test("a channel's name that comes again after a restart is another call", async () => {
    const [before, after] = [conversation(), conversation({ start: NOON + 200_000 })];
    const { check } = await archiveOf([before.call]);
    const rows = [before.row, { ...after.row, channel: before.row.channel }];
    expect(await check(rows, FORMS['no ids'])).toMatchObject({ answered: 2, lines: [2] });
  });

  test("another PBX's call with the same number and time does not vouch for a row that has its own id", async () => {
    const { check } = await archiveOf([conversation().call]);
    expect(await check([conversation().row])).toMatchObject({ lines: [1] });
  });

  test('both calls are found in an hour that the clocks repeat', async () => {
    const both = [0, 1].map((hour) => conversation({ start: Date.UTC(2026, 9, 25, hour, 30, 5) }));
    const inLondon = (row: Row) => masterCells(row, () => '2026-10-25 01:30:05').slice(0, 16);
    const rows = both.map(({ row }) => row);
    const { check } = await archiveOf(both.map(({ call }) => call));
    expect(await check(rows, inLondon, 'Europe/London')).toMatchObject({ recorded: 2, unrecorded: 0 });
  });
}
