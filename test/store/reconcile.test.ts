import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from '@jest/globals';
import { openBackend } from '../../src/cli/backend.js';
import { loadStoreSettings } from '../../src/settings/settings.js';
import { type Row, conversation, csvOf, masterCells, wallTime } from './cdr.js';
import { recordingLog, tempFolders } from './fixtures.js';
import { runCommand } from './service.js';

const folder = tempFolders();
const DATA_DIR = folder();

// On the 2nd of July, a date reads both ways and London is an hour ahead of UTC.
const START = Date.UTC(2026, 6, 2, 12, 0, 5);
const recorded = conversation({ start: START, seconds: 1200 });
const lost = conversation({ start: START + 600_000, direction: 'outbound', customer: '01632960999' });
const rows = [recorded.row, lost.row];

beforeAll(async () => {
  const settings = loadStoreSettings(undefined, { CALLREEL_DATA_DIR: DATA_DIR });
  const { database, store } = await openBackend(settings, recordingLog());
  await store.save('east', [recorded.call]);
  await (await database.ready()).updateTable('calls').set({ merge_state: 'ready' }).execute();
  await database.close();
});

function run(content: string | Buffer, args: string[] = [], { TZ = 'UTC', TRUNKS = 'carrier' } = {}) {
  const file = join(folder(), 'cdr.csv');
  writeFileSync(file, content);
  return runCommand(['reconcile', file, ...args], { DATA_DIR, TRUNKS }, ['env', `TZ=${TZ}`]);
}

const master = (time = wallTime, columns = 21) => rows.map((row) => masterCells(row, time).slice(0, columns));
const inLondon = (at: number) => wallTime(at + 3_600_000);
const dayFirst = (at: number) => wallTime(at).replace(/(\d+)-(\d+)-(\d+) (.*):\d+/, '$3/$2/$1 $4');
const without = (...columns: number[]) =>
  csvOf(master().map((cells) => cells.filter((_, at) => !columns.includes(at))));
const utf16 = (text: string) => Buffer.from(`\uFEFF${text}`, 'utf16le');

const FREEPBX_HEADER =
  'calldate,clid,src,dst,dcontext,channel,dstchannel,lastapp,lastdata,duration,billsec,disposition,amaflags,' +
  'accountcode,uniqueid,userfield,did,cnum,cnam,outbound_cnum,outbound_cnam,dst_cnam,recordingfile,linkedid,' +
  'peeraccount,sequence\n';

const freePbxLine = ({ start, seconds, src, dst, channel, dstchannel, uniqueid }: Row) =>
  `"${wallTime(start)}","""A\\"" <${src}>",${src},${dst},ext-local,${channel},${dstchannel},Dial,"PJSIP/201,,HhtrI",` +
  `${seconds},${seconds},ANSWERED,3,,${uniqueid},,,${src},,,,,,${uniqueid},,7\n`;

const LONDON = { TZ: 'Europe/London' };

test('it lists the call, counts the rest, and exits with 1', async () => {
  expect(await run(csvOf(master()))).toEqual({
    status: 1,
    stderr: '',
    stdout: `line 2: 2026-07-02T12:10:05Z, 100 s on carrier, 02079460000 to 01632960999: not in the archive
Read 2 rows, with their times in UTC.
       2 answered calls on carrier, from 2026-07-02T12:00:05Z to 2026-07-02T12:20:05Z
       1   recorded
       0   excluded by a rule or a setting
       0   recorded, and deleted by retention or by a person
       0   recorded and erased, as far as their start times show
       1   WITHOUT A RECORDING
       0 more that reached only an IVR or voicemail, and are not in the archive
`,
  });
  const { status, stdout } = await run(csvOf([masterCells(recorded.row)]), ['--json']);
  expect([status, JSON.parse(stdout)]).toMatchObject([0, { calls: [], answered: 1, recorded: 1 }]);
});

const READABLE: Record<string, Parameters<typeof run>> = {
  'the default columns': [without(16, 17, 18, 19, 20)],
  'loguniqueid alone': [without(17, 18, 19, 20)],
  'a phone number in the user field': [csvOf(master(wallTime, 16).map((cells) => [...cells, '2125550123']))],
  'newcdrcolumns alone': [without(16, 17)],
  'usegmtime on a host in local time': [csvOf(master()), [], LONDON],
  'local time': [csvOf(master(inLondon)), [], LONDON],
  'local time without ids': [csvOf(master(inLondon, 16)), ['--timezone', 'Europe/London']],
  "FreePBX's export": [FREEPBX_HEADER + rows.map(freePbxLine).reverse().join('')],
  'semicolons, a BOM, CRLF, a title and empty rows': [
    `\uFEFFCalls in/out, July\n\n${csvOf(master(), ';')};;;;\n`.replaceAll('\n', '\r\n'),
  ],
  'tabs in UTF-16': [utf16(csvOf(master(), '\t'))],
  'UTF-16 with the high byte first': [utf16(csvOf(master())).swap16()],
  'names in Latin-1': [Buffer.from(csvOf(master()), 'latin1')],
  'a duration with a thousands mark': [csvOf(master()).replaceAll('"1200"', '"1.200"')],
  'dates whose order the ids show': [csvOf(master(dayFirst))],
  'dates whose order is given': [csvOf(master(dayFirst, 16)), ['--date-order', 'dmy']],
  'ids in scientific notation': [csvOf(master()).replace(/\d{10}\.\d+/g, '1,78299E+09')],
  'trunks as an option': [csvOf(master()), ['--trunks', 'backup,carr*'], { TRUNKS: 'none' }],
};

test.each(Object.entries(READABLE))('it reads %s', async (_, [content, args = [], env]) => {
  const { status, stdout, stderr } = await run(content, [...args, '--json'], env);
  expect({ status, stderr }).toEqual({ status: 1, stderr: '' });
  expect(JSON.parse(stdout)).toMatchObject({
    ...{ rows: 2, answered: 2, recorded: 1, until: expect.stringContaining('2026-07-02T12:20') },
    calls: [{ to: '01632960999', startedAt: expect.stringContaining('2026-07-02T12:10') }],
  });
});

const REFUSED: [message: RegExp, ...Parameters<typeof run>][] = [
  [/line 1 has "02\/07\/2026 12:00".*--date-order/, csvOf(master(dayFirst, 16))],
  [
    /line 1 has "2026-07-02 12:00:05".*Europe\/London or UTC.*--timezone/,
    csvOf(master(wallTime, 16)),
    [],
    LONDON,
  ],
  [/line 1 has "2026-07-02 13:00:05".*made at 2026-07-02T12:00:05.*--timezone/, csvOf(master(inLondon))],
  [
    /line 1 has "31\/07\/2026 12:00".*--date-order/,
    csvOf(master(() => '31/07/2026 12:00')),
    ['--date-order', 'mdy'],
  ],
  [/line 1 has "46205.5".*a date and a time/, csvOf(master(() => '46205.5'))],
  [/line 2 has "".*column 15 should be the disposition/, csvOf([master()[0], master()[1].slice(0, 9)])],
  [/Quote Not Closed.* line 2/, csvOf(master()).slice(0, -20)],
  [/line 1: the header has no column dstchannel/, FREEPBX_HEADER.replace('dstchannel,', '')],
  [/none of its 0 rows/, FREEPBX_HEADER],
  [/not a CDR file/, ''],
  [/none of its 2 rows .* include carrier, 201/, csvOf(master()), [], { TRUNKS: 'backup' }],
  [/No trunk is known.*--trunks/, csvOf(master()), [], { TRUNKS: 'none' }],
  [/CALLREEL_TRUNKS is not set.*--trunks/, csvOf(master()), [], { TRUNKS: '' }],
];

test.each(REFUSED.map(([message, ...given]) => ({ message, given })))(
  'it says that nothing was checked, and exits with 2: $message',
  async ({ message, given }) => {
    const { status, stdout, stderr } = await run(...given);
    expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
    expect(stderr).toMatch(/^Nothing was checked\. /);
    expect(stderr).toMatch(message);
  },
);
