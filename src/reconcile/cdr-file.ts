import { createReadStream } from 'node:fs';
import { Readable, pipeline } from 'node:stream';
import { CsvError, type Info, parse } from 'csv-parse';
import { reasonWithoutPath } from '../lib/errors.js';
import { textEncodingOf } from '../settings/text-file.js';
import { CdrError } from './cdr-error.js';
import { uniqueIdIn } from './cell-values.js';

export interface CdrRow {
  line: number;
  /** As it is written. */
  start: string;
  durationMs: number;
  isAnswered: boolean;
  src: string;
  dst: string;
  channel: string;
  dstchannel: string;
  /** The channel ran no dialplan: it took another's place, by an INVITE with Replaces. */
  isReplacement: boolean;
  lastdata: string;
  /** That of `channel`. Either id is empty if the file has none, or only what a spreadsheet left of it. */
  uniqueid: string;
  linkedid: string;
}

const REQUIRED = ['start', 'duration', 'disposition', 'src', 'dst', 'channel', 'dstchannel'] as const;
type Column = (typeof REQUIRED)[number] | 'lastapp' | 'lastdata' | 'uniqueid' | 'linkedid';
type Layout = Partial<Record<Column, number>>;

/** cdr_csv writes no header. */
const MASTER_CSV: Layout = {
  ...{ src: 1, dst: 2, channel: 5, dstchannel: 6, lastapp: 7, lastdata: 8 },
  ...{ start: 9, duration: 12, disposition: 14, uniqueid: 16 },
};

const DISPOSITION = /^(ANSWERED|NO ANSWER|BUSY|FAILED|CONGESTION|CANCEL|UNKNOWN)$/i;
const CHANNEL = /^[a-z]\w*\/\S/i;
/** Stricter, since a title may have a slash too. */
const CHANNEL_NAME = /^\w+\/\S+-[0-9a-f]{8}/;
/** What follows a disposition, or stands beside that column's name. */
const DELIMITER =
  /\b(?:ANSWERED|NO ANSWER|BUSY|FAILED|CONGESTION|disposition)[" ]*([,;\t|])|([,;\t|])[" ]*disposition/i;
const MAX_ROW_BYTES = 65_536;

/** Reads Master.csv, or a file with a header such as FreePBX's export. A title, or another line of text, gives undefined. */
export async function* readCdrFile(file: string): AsyncGenerator<CdrRow | undefined> {
  let header: Layout | undefined;
  for await (const { record, info } of recordsOf(file)) {
    const cells = record.map((cell) => cell.trim());
    if (cells.some((cell) => DISPOSITION.test(cell) || CHANNEL_NAME.test(cell)))
      yield toRow(cells, header ?? masterLayout(cells), info.lines);
    else if (cells.some((cell) => /^disposition$/i.test(cell))) header = layoutOf(cells, info.lines);
    else if (cells.some(Boolean)) yield undefined;
  }
}

async function* recordsOf(file: string): AsyncGenerator<{ record: string[]; info: Info }> {
  const texts = textOf(file);
  try {
    let [head, delimiter] = ['', ''];
    while (!delimiter) {
      const { value, done } = await texts.next();
      if (done || head.length > MAX_ROW_BYTES)
        throw new CdrError(
          'it is not a CDR file in CSV: its first lines have no disposition, such as ANSWERED',
        );
      head += value;
      delimiter = DELIMITER.exec(head)?.slice(1).join('') ?? '';
    }
    const parser = parse({
      delimiter,
      record_delimiter: ['\r\n', '\n', '\r'],
      info: true,
      max_record_size: MAX_ROW_BYTES,
      relax_column_count: true,
      // PHP, and so FreePBX, does not double a quote that follows a backslash.
      relax_quotes: true,
    });
    parser.write(head);
    yield* pipeline(Readable.from(texts), parser, () => undefined);
  } catch (error) {
    if (error instanceof CdrError) throw error;
    throw new CdrError(error instanceof CsvError ? error.message : reasonWithoutPath(error));
  } finally {
    await texts.return();
  }
}

/** No name is ever read, so one in another encoding does no harm. */
async function* textOf(file: string): AsyncGenerator<string, void> {
  let decoder;
  for await (const bytes of createReadStream(file) as AsyncIterable<Buffer>) {
    decoder ??= new TextDecoder(textEncodingOf(bytes));
    yield decoder.decode(bytes, { stream: true });
  }
}

function layoutOf(cells: string[], line: number): Layout {
  const names = cells.map((cell) =>
    cell
      .toLowerCase()
      .replace(/[^a-z]/g, '')
      .replace('calldate', 'start'),
  );
  const missing = REQUIRED.find((name) => !names.includes(name));
  if (missing)
    throw new CdrError(
      `the header has no column ${missing === 'start' ? 'calldate or start' : missing}`,
      line,
    );
  return Object.fromEntries(names.map((name, index) => [name, index] as const).reverse());
}

/** Three settings each add columns, and may change within a file. The linked id is the id before the sequence number. */
function masterLayout(cells: string[]): Layout {
  const linkedid = [19, 18, 17].find(
    (index) => uniqueIdIn(cells[index]) && /^\d/.test(cells[index + 1] ?? ''),
  );
  return { ...MASTER_CSV, linkedid };
}

function toRow(cells: string[], layout: Layout, line: number): CdrRow {
  const cell = (name: Column) => cells[layout[name] ?? -1] ?? '';
  const checked = (name: Column, pattern: RegExp, example: string) => {
    if (pattern.test(cell(name))) return cell(name);
    const column = (layout[name] ?? 0) + 1;
    throw new CdrError(`column ${column} should be the ${name}, such as ${example}`, line, cell(name));
  };
  const isAnswered = checked('disposition', DISPOSITION, 'ANSWERED').toUpperCase() === 'ANSWERED';
  // Seconds are whole, so a mark before three digits groups thousands.
  const seconds = checked('duration', /^\d{1,3}([.,'’\s]?\d{3}){0,2}([.,]0{1,2})?$/, '75');
  return {
    line,
    start: cell('start'),
    durationMs: 1000 * Number(seconds.replace(/[.,]0{1,2}$|\D/g, '')),
    isAnswered,
    src: cell('src'),
    dst: cell('dst'),
    channel: isAnswered ? checked('channel', CHANNEL, 'PJSIP/carrier-0000002a') : cell('channel'),
    dstchannel: cell('dstchannel') && checked('dstchannel', CHANNEL, 'PJSIP/201-0000002b'),
    isReplacement: layout.lastapp !== undefined && !cell('lastapp'),
    lastdata: cell('lastdata'),
    uniqueid: uniqueIdIn(cell('uniqueid')),
    linkedid: uniqueIdIn(cell('linkedid')),
  };
}
