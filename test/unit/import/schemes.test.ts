import { basename } from 'node:path';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { namedCalls } from '../../../src/import/named-calls.js';
import { SCHEME_NAMES, type SchemeName, parseName } from '../../../src/import/schemes.js';
import { Zone } from '../../../src/reports/time-zone.js';

const T = 1_788_973_920;
const [startMs, localMs] = [T * 1000, Date.UTC(2026, 8, 9, 17, 12)];
const uniqueid = `${T}.1660`;
const AT = `20260909-171200-${uniqueid}`;

test.each([
  [
    `out-5551234-101-${AT}.wav`,
    'freepbx',
    'mixed',
    { startMs, direction: 'outbound', from: '101', to: '5551234', agent: '101', uniqueid },
  ],
  [
    `in-5000-+4420-${AT}.WAV`,
    'freepbx',
    'mixed',
    { direction: 'inbound', from: '+4420', to: '5000', agent: undefined },
  ],
  [`q-400-unknown-${AT}_r.wav`, 'freepbx', 'left', { queue: '400', from: undefined }],
  [`trans_exten-101-555-${AT}.wav`, 'freepbx', 'right', { agent: '101' }],
  [`recv_out-555-101-${AT}.wav`, 'freepbx', 'right', { agent: '101' }],
  [
    `external-101-555-20260909-171200-pbx1-${uniqueid}.wav`,
    'freepbx',
    'mixed',
    { from: '555', uniqueid: `pbx1-${uniqueid}` },
  ],
  ['20260909-171200_3125550112-in.wav', 'vicidial', 'left', { localMs, to: '3125550112' }],
  ['20260909-171200_1632960000-all.mp3', 'vicidial', 'mixed', { to: '1632960000' }],
  [`mikopbx-${uniqueid}_a1B2c3_out.wav48`, 'mikopbx', 'right', { startMs, uniqueid: `mikopbx-${uniqueid}` }],
  ['0b5e8f0a-1c2d-4e3f-8a9b-0c1d2e3f4a5b.wav', 'wazo', 'mixed', {}],
  [`user-101-555-${T}.wav`, 'wazo', 'mixed', { startMs, from: '101', to: '555' }],
  [`${T}-PJSIP-101-0000002a-out.gsm`, 'monitor', 'right', { startMs }],
  [`auto-${T}-101-555-in.wav`, 'automon', 'left', { startMs, from: '101', to: '555' }],
  [`${uniqueid}-in.wav`, 'queue', 'left', { startMs, uniqueid }],
  [`confbridge-sales-room-${T}.wav`, 'confbridge', 'mixed', { startMs, to: 'sales-room' }],
  [`20260909-171200_${T}-in.wav`, 'name-epoch', 'left', { startMs }],
  [`a_${T}123-out.wav`, 'name-epoch', 'right', { startMs: startMs + 123 }],
  ['cliente_0987654321.wav', 'name-epoch', 'mixed', { startMs: undefined }],
  ['SALES_20260909-171200_1632960123-in.wav', 'vicidial', 'left', { localMs, to: '1632960123' }],
  ['20260909-171200_6666_SALES_1632960123-all.mp3', 'vicidial', 'mixed', { localMs, to: '1632960123' }],
  ['1632960123_20260909-171200-out.wav', 'vicidial', 'right', { localMs, to: '1632960123' }],
  [
    `in-5000-555-20260909-171200-pbx-east-1-${uniqueid}.wav`,
    'freepbx',
    'mixed',
    { from: '555', uniqueid: `pbx-east-1-${uniqueid}` },
  ],
  [`mikopbx-${uniqueid}_a1B2c3D4e5_in.wav`, 'mikopbx', 'left', { startMs, uniqueid: `mikopbx-${uniqueid}` }],
  [`mikopbx-${uniqueid}a1B2c3D4e5_out.wav`, 'mikopbx', 'right', { uniqueid: `mikopbx-${uniqueid}` }],
  [`pickup_mikopbx-${uniqueid}_a1B2c3_in.wav`, 'mikopbx', 'left', { uniqueid: `mikopbx-${uniqueid}` }],
  [`${uniqueid}_${T + 5}.wav`, 'name-epoch', 'mixed', { startMs: startMs + 5000 }],
  ['sales_15551234567.wav', 'unknown', 'mixed', {}],
  ['beep-in.wav', 'unknown', 'mixed', {}],
])('%s is of the scheme %s', (name, scheme, role, details) => {
  expect(parseName(name)).toMatchObject({ scheme, role, details });
});

test('a scheme that is given is the only one', () => {
  expect(parseName('20260909-171200_3125550112-in.wav', 'name-epoch').series).toBe('20260909-171200');
  expect(parseName(`a_${T}.wav`, 'freepbx').scheme).toBe('unknown');
});

test('a time in a name is read in its zone, in summer and in winter', () => {
  const zone = new Zone('Europe/London');
  expect([localMs, Date.UTC(2026, 0, 1)].map((local) => local - zone.instantOf(local))).toEqual([
    3_600_000, 0,
  ]);
});

const clock = (epoch: number) =>
  new Date(epoch * 1000)
    .toISOString()
    .replace(/[-:]|\..*/g, '')
    .replace('T', '-');
const IN_OUT = ['-in', '-out'];

/** The names of one call's files, in each scheme. */
const NAMES: Record<SchemeName, (epoch: number, serial: number, phone: number) => string[]> = {
  freepbx: (epoch, serial, phone) =>
    ['_r', '_t'].map((leg) => `in-5000-${phone}-${clock(epoch)}-${epoch}.${serial}${leg}`),
  vicidial: (epoch, _, phone) => [...IN_OUT, '-all'].map((leg) => `${clock(epoch)}_${phone}${leg}`),
  mikopbx: (epoch, serial) => ['', '_in', '_out'].map((leg) => `${epoch}.${serial}_123456${leg}`),
  wazo: (epoch, _, phone) => [`user-101-${phone}-${epoch}`],
  monitor: (epoch, serial) => IN_OUT.map((leg) => `${epoch}-SIP-trunk_1-0000000${serial}${leg}`),
  automon: (epoch, _, phone) => IN_OUT.map((leg) => `auto-${epoch}-101-${phone}${leg}`),
  queue: (epoch, serial) => IN_OUT.map((leg) => `${epoch}.${serial}${leg}`),
  confbridge: (epoch, _, phone) => [`confbridge-room_${phone}-${epoch}`],
  // One name for all, as where it is an extension's, and an hour for each call.
  'name-epoch': (epoch, serial) =>
    [0, 70].flatMap((later) => IN_OUT.map((leg) => `6666_${epoch + 3600 * serial + later}${leg}`)),
};

/** Groups as the search of folders does. Every file lasts a minute. */
async function callsOf(names: string[]) {
  const groups = new Map();
  for (const name of names) {
    const file = { ...parseName(name), path: `/in/${name}` };
    groups.set(file.series ?? file.stem, [...(groups.get(file.series ?? file.stem) ?? []), file]);
  }
  const calls = await Promise.all([...groups.values()].map((files) => namedCalls(files, async () => 60_000)));
  return Promise.all(
    calls.flat().map(async ({ name, doubt, read }) => ({
      name,
      doubt,
      files: (await read()).files.map((path) => basename(path)).sort(),
    })),
  );
}

test('calls of any schemes, in the same seconds and with neighbouring numbers, come back as they were made', async () => {
  const call = fc.record({ scheme: fc.constantFrom(...SCHEME_NAMES), second: fc.nat(2) });
  const firstPhone = fc.constantFrom(3_125_550_100, 1_632_960_000, 946_684_900, 55_501);
  const check = async (calls, phone: number, generate) => {
    const made = calls.map(({ scheme, second }, serial) =>
      NAMES[scheme](T + second, serial, phone + serial)
        .map((name) => `${name}.wav`)
        .sort(),
    );
    const names = generate(fc.shuffledSubarray, made.flat(), { minLength: made.flat().length });
    expect((await callsOf(names)).map(({ files }) => files).sort()).toEqual(made.sort());
  };
  await fc.assert(fc.asyncProperty(fc.array(call, { maxLength: 9 }), firstPhone, fc.gen(), check), {
    seed: 17,
    numRuns: 300,
  });
});

test('any NAME survives in NAME_EPOCH', async () => {
  const awkward = fc.constantFrom(
    '_',
    '_1700000000',
    '-in',
    '-out',
    '.',
    '.wav',
    '7',
    '\n',
    ' ',
    '$(',
    '*',
    'é',
  );
  const check = async (name: string) =>
    expect(await callsOf([`${name}_${T}-in.wav`, `${name}_${T + 70}.sln`])).toMatchObject([
      { name, doubt: undefined },
    ]);
  await fc.assert(fc.asyncProperty(fc.string({ unit: awkward, minLength: 1 }), check), {
    seed: 17,
    numRuns: 300,
  });
});

test.each([
  [T, T + 59, undefined],
  [T, T + 960, undefined],
  [T, T + 961, 'begins over 15 minutes after'],
  [T, T + 57, 'overlaps'],
  [3_125_550_100, 3_125_550_200, 'not a plausible time'],
  [171_118, 171_230, 'not a plausible time'],
  [1_709_091_711, 1_709_091_812, 'may be clock times'],
])('minutes of audio at %i and %i: %s', async (first, second, doubt) => {
  const calls = await callsOf([`a_${first}.wav`, `a_${second}.wav`]);
  const apart = [first, second].map((epoch) => ({
    name: `a_${epoch}`,
    doubt: expect.stringContaining(doubt ?? ''),
  }));
  expect(calls).toMatchObject(doubt ? apart : [{ name: 'a', doubt }]);
});
