import { COLUMNS } from './peak-meter.js';
import type { MergePlan } from './plan.js';

export const ID3_HEADER_BYTES = 10;
const MAX_TEXT_LENGTH = 30_000;
/** Two texts of four bytes a character, and room for the rest. */
export const MAX_ID3_BYTES = 8 * MAX_TEXT_LENGTH + 4096;
const LATIN1 = Buffer.of(0);
const UTF16 = Buffer.of(1);
/** The encoding, the language and an empty description. */
const COMMENT_OPENING = [UTF16, Buffer.from('eng'), Buffer.from('\ufeff\0', 'utf16le')];

/** The private frame that holds the waveform comes first, so that it is always at the same place. */
const WAVEFORM_OWNER = Buffer.from('callreel.waveform\0');
export const WAVEFORM_AT = 20 + WAVEFORM_OWNER.length;
export const WAVEFORM_END = WAVEFORM_AT + 2 * COLUMNS;

/** An ID3v2.3 tag: the version that Windows and older players read. Its only Unicode is UTF-16. */
export function id3Tag({ title, date, comment }: MergePlan['tags']): Buffer {
  const blankWaveform = frame('PRIV', WAVEFORM_OWNER, Buffer.alloc(2 * COLUMNS));
  const frames = [blankWaveform, frame('TIT2', UTF16, utf16Text(title)), ...dateFrames(date ?? '')];
  if (comment) frames.push(frame('COMM', ...COMMENT_OPENING, utf16Text(comment)));
  const body = Buffer.concat(frames);
  const syncsafeSize = [21, 14, 7, 0].map((shift) => (body.length >> shift) & 0x7f);
  return Buffer.concat([Buffer.from('ID3'), Buffer.of(3, 0, 0, ...syncsafeSize), body]);
}

/** The length of an ID3v2.3 tag, from its header. */
export function readId3Length(file: Buffer): number | undefined {
  if (file.toString('latin1', 0, 4) !== 'ID3\x03') return undefined;
  return ID3_HEADER_BYTES + file.subarray(6, ID3_HEADER_BYTES).reduce((size, byte) => (size << 7) | byte, 0);
}

/** The comment of a tag as `id3Tag` writes it, where it is the last frame, and the length of the tag. */
export function readId3Comment(file: Buffer): { comment: string; length: number } | undefined {
  const length = readId3Length(file);
  if (length === undefined) return undefined;
  const opening = Buffer.concat([...COMMENT_OPENING, utf16('')]);
  const at = file.subarray(0, length).indexOf(opening);
  return at < 0 ? undefined : { comment: file.toString('utf16le', at + opening.length, length), length };
}

/** The levels in the first `WAVEFORM_END` bytes of an MP3, unless it was made without them. */
export function readId3Waveform(head: Buffer): { left: number[]; right: number[] } | undefined {
  if (head.length < WAVEFORM_END || !head.subarray(20, WAVEFORM_AT).equals(WAVEFORM_OWNER)) return undefined;
  const levels = [...head.subarray(WAVEFORM_AT, WAVEFORM_END)];
  return { left: levels.slice(0, COLUMNS), right: levels.slice(COLUMNS) };
}

/** Version 2.3 spreads an ISO 8601 time over three frames: the year, DDMM and HHMM. */
function dateFrames(date: string): Buffer[] {
  const [, year = '', month = '', day = '', hour = '', minute = ''] =
    /^(\d{4})(?:-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d))?)?/.exec(date) ?? [];
  return Object.entries({ TYER: year, TDAT: day + month, TIME: hour + minute })
    .filter(([, digits]) => digits !== '')
    .map(([id, digits]) => frame(id, LATIN1, Buffer.from(digits)));
}

function frame(id: string, ...deps: Buffer[]): Buffer {
  const whole = Buffer.concat([Buffer.from(id), Buffer.alloc(6), ...deps]);
  whole.writeUInt32BE(whole.length - 10, 4);
  return whole;
}

const utf16 = (text: string): Buffer => Buffer.from(`\ufeff${text}`, 'utf16le');

/** A NUL would end the text early. It is cut by code point, so that no character is split. */
const utf16Text = (text: string): Buffer =>
  utf16(Array.from(text.replaceAll('\0', '')).slice(0, MAX_TEXT_LENGTH).join(''));
