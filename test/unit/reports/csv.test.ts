import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { csvHead, csvLine } from '../../../src/reports/csv.js';
import { someCall } from '../../store/spooled-call.js';

/** RFC 4180, for one record. */
const cellsOf = (line: string) =>
  [...line.matchAll(/(?:"((?:[^"]|"")*)"|([^",\r\n]*))(?:,|\r\n$)/gy)].map(
    ([, quoted, bare]) => bare ?? quoted.replaceAll('""', '"'),
  );

const NAMES = cellsOf(csvHead().slice(1));

test('a number stays text, a name stays whole, and a count stays a number', () => {
  const changes = { from: { number: '+442079460000', name: 'Émile "Z", Ltd' }, to: { number: '0049' } };
  const cells = cellsOf(
    csvLine(
      someCall(changes, [
        ['main', 503],
        ['backup', 486],
      ]),
    ),
  );
  expect(Object.fromEntries(cells.map((cell, index) => [NAMES[index], cell]))).toMatchObject({
    fromNumber: "'+442079460000",
    fromName: 'Émile "Z", Ltd',
    toNumber: "'0049",
    endpoint: 'backup',
    sipCode: '486',
    attempts: 'main 503 | backup 486',
    answeredAt: '',
  });
});

test('no text from the far end starts a formula, wherever a spreadsheet splits the line', () => {
  const hostile = fc.string({ unit: fc.constantFrom(...'=+-@;,"\t\r\n a1\uFF1D'), maxLength: 6 });
  const check = (text: string) => {
    const call = someCall({ from: { number: text, name: text }, to: { number: text } }, [[text, 486]]);
    call.attempts[0].sipReason = text;
    call.attributes = { order: text };
    const line = csvLine(call);
    const cells = cellsOf(line);
    expect(cells).toHaveLength(NAMES.length);
    expect(cells[NAMES.indexOf('fromName')].replaceAll("'", '')).toBe(text);
    expect([...cells, ...line.split(/[;\t\r\n]/)].filter((cell) => /^[\s"]*[=+\-@]/.test(cell))).toEqual([]);
  };
  fc.assert(fc.property(hostile, check), { seed: 1, numRuns: 1000 });
});

test("tags, suspect and attributes come last, so that no column of a CSV or of a ZIP's index has moved", () => {
  const call = someCall({ tags: ['refund', 'vip'], attributes: { order: 'INV/2026/001', sum: '1;=2' } });
  call.recording.suspect = 'the left side is silent';
  expect(NAMES.slice(-4)).toEqual(['cause', 'tags', 'suspect', 'attributes']);
  expect(cellsOf(csvHead('file').slice(1)).slice(-5)).toEqual([
    'cause',
    'file',
    'tags',
    'suspect',
    'attributes',
  ]);
  expect(cellsOf(csvLine(call, 'a.mp3')).slice(-4)).toEqual([
    'a.mp3',
    'refund | vip',
    'the left side is silent',
    "order=INV/2026/001 | sum=1;'=2",
  ]);
});
