import type { TimeRange } from '../calls/model/scan.js';
import { ID3_HEADER_BYTES, WAVEFORM_AT, WAVEFORM_END, readId3Waveform } from './id3.js';

// MP3s of other encoders, which are imported as they are: layer III at any rate, constant or variable.

/** The whole file is held while it is read or redacted. */
export const MAX_FOREIGN_MP3_BYTES = 128 * 2 ** 20;

const KBPS = {
  mpeg1: [0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
  mpeg2: [0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
};
const RATES = [44_100, 48_000, 32_000];
/** By the header's version: 2.5, none, 2 and 1. */
const RATE_DIVISORS = [4, NaN, 2, 1];
const ID3V1_BYTES = 128;
/** A frame's sound reaches into the next two, and a player may or may not skip an Info frame and the encoder's delay. */
const MARGIN = { framesBefore: 3, framesAfter: 3, delaySamples: 2880 };

interface Frame {
  at: number;
  /** Where the side information begins, and where it ends. */
  sideAt: number;
  dataAt: number;
  end: number;
  /** How many bytes before `dataAt` its data begins, counting only other frames' data. */
  reservoir: number;
  rate: number;
  samples: number;
}

function frameAt(file: Buffer, at: number): Frame | undefined {
  if (at + 8 > file.length) return undefined;
  const header = file.readUInt32BE(at);
  const bits = (shift: number, count: number) => (header >>> shift) & (2 ** count - 1);
  const [isMpeg1, isMono] = [bits(19, 2) === 3, bits(6, 2) === 3];
  const rate = (RATES[bits(10, 2)] ?? NaN) / (RATE_DIVISORS[bits(19, 2)] ?? NaN);
  const kbps = KBPS[isMpeg1 ? 'mpeg1' : 'mpeg2'][bits(12, 4)];
  if (bits(21, 11) !== 0x7ff || bits(17, 2) !== 1 || !rate || !kbps) return undefined;
  const samples = isMpeg1 ? 1152 : 576;
  const sideAt = at + (bits(16, 1) ? 4 : 6);
  const dataAt = sideAt + (isMpeg1 ? (isMono ? 17 : 32) : isMono ? 9 : 17);
  const end = at + Math.floor((samples * kbps * 125) / rate) + bits(9, 1);
  const reservoir = file.readUInt16BE(sideAt) >> (isMpeg1 ? 7 : 8);
  return dataAt <= end
    ? { at, sideAt, dataAt, end: Math.min(end, file.length), reservoir, rate, samples }
    : undefined;
}

/** Undefined unless it is frames of one rate from tag to tag, since anything else could hold audio that a redaction would miss. */
function framesOf(file: Buffer): [Frame, ...Frame[]] | undefined {
  const hasTag = file.toString('latin1', 0, 3) === 'ID3';
  const start = hasTag
    ? ID3_HEADER_BYTES + file.subarray(6, ID3_HEADER_BYTES).reduce((size, byte) => (size << 7) | byte, 0)
    : 0;
  const first = frameAt(file, start);
  if (!first) return undefined;
  const frames: [Frame, ...Frame[]] = [first];
  let last = first;
  for (let next = frameAt(file, last.end); next?.rate === first.rate; next = frameAt(file, last.end))
    frames.push((last = next));
  const rest = file.subarray(last.end);
  return rest.length < 8 || (rest.length === ID3V1_BYTES && rest.toString('latin1', 0, 3) === 'TAG')
    ? frames
    : undefined;
}

/** Undefined if the file is not one that can be redacted. */
export function foreignMp3Ms(file: Buffer): number | undefined {
  const frames = framesOf(file);
  return frames && Math.round((frames.length * frames[0].samples * 1000) / frames[0].rate);
}

/** Only then can a player work out the byte at which a moment lies. A Xing frame tells it that it cannot. */
export function hasConstantBitrate(file: Buffer): boolean {
  const [first, ...rest] = framesOf(file) ?? [];
  if (!first || file.toString('latin1', first.dataAt, first.dataAt + 4) === 'Xing') return false;
  return new Set(rest.map(({ at }) => file.readUInt8(at + 2) >> 4)).size <= 1;
}

/** Empties, in place, the frames that hold any of the time ranges. Nothing is decoded. */
export function redactForeignMp3(file: Buffer, ranges: readonly TimeRange[]): Buffer {
  const frames = framesOf(file);
  if (!frames) throw new Error('not an MP3 that can be redacted');
  for (const range of ranges) erase(file, frames, range);
  if (readId3Waveform(file)) file.fill(0, WAVEFORM_AT, WAVEFORM_END);
  return file;
}

function erase(file: Buffer, frames: [Frame, ...Frame[]], { fromMs, toMs }: TimeRange): void {
  const [{ rate, samples }] = frames;
  const first = Math.max(0, Math.floor((fromMs * rate) / 1000 / samples) - MARGIN.framesBefore);
  const end = Math.ceil(((toMs * rate) / 1000 + MARGIN.delaySamples) / samples) + MARGIN.framesAfter;

  // The frames' data, without headers and side information, is one stream in which each frame says where its part begins.
  let offset = 0;
  const places = frames.map((frame) => {
    const place = { ...frame, offset, begins: offset - frame.reservoir };
    offset += Math.max(0, frame.end - frame.dataAt);
    return place;
  });
  const isInfo = (frame: Frame) =>
    frame === places[0] && /^(Xing|Info)/.test(file.toString('latin1', frame.dataAt, frame.dataAt + 4));
  const erased = places.slice(first, end).filter((frame) => !isInfo(frame));
  // A frame that was emptied before no longer reaches back, so the one after it may begin earlier.
  const earliest = (some: typeof places) =>
    some.reduce((least, { begins }) => Math.min(least, begins), offset);
  const [from, to] = [earliest(erased), earliest(places.slice(end))];
  for (const { dataAt, end: dataEnd, offset: own } of places) {
    const [start, stop] = [dataAt + Math.max(0, from - own), Math.min(dataEnd, dataAt + to - own)];
    if (start < stop) file.fill(0, start, stop);
  }
  for (const { at, sideAt, dataAt } of erased) {
    file.fill(0, sideAt, Math.min(dataAt, file.length));
    if (sideAt - at === 6)
      file.writeUInt16BE(crcOf([...file.subarray(at + 2, at + 4), ...file.subarray(sideAt, dataAt)]), at + 4);
  }
}

/** ISO 11172-3, 2.4.3.1. */
function crcOf(bytes: number[]): number {
  let crc = 0xffff;
  for (const byte of bytes) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x8000 ? 0x8005 : 0)) & 0xffff;
  }
  return crc;
}
