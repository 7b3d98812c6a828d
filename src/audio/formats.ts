import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { extname } from 'node:path';
import { wrapFileError } from '../lib/errors.js';
import { readWaveLayout, type WaveLayout } from './riff.js';

/** The smallest unit that each codec can decode, for one channel. */
const FRAMES = {
  slin: { bytes: 2, samples: 1 },
  ulaw: { bytes: 1, samples: 1 },
  alaw: { bytes: 1, samples: 1 },
  g722: { bytes: 1, samples: 2 },
  gsm: { bytes: 33, samples: 160 },
  msgsm: { bytes: 65, samples: 320 },
};
export type Codec = keyof typeof FRAMES;

export interface AudioFile {
  path: string;
  codec: Codec;
  rate: number;
  channels: number;
  /** The audio's place in the file, in bytes. A frame that a crash cut short is left out. */
  start: number;
  length: number;
}

const MIN_RATE = 4000;
const RATES = [8000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 96_000, 192_000];

/** Asterisk's headerless formats, by every extension that it knows them by. */
const HEADERLESS = new Map<string, { codec: Codec; rate: number }>(
  (
    [
      ['slin', 8000, 'sln slin raw'],
      ['slin', 12_000, 'sln12'],
      ['slin', 16_000, 'sln16'],
      ['slin', 24_000, 'sln24'],
      ['slin', 32_000, 'sln32'],
      ['slin', 44_100, 'sln44'],
      ['slin', 48_000, 'sln48'],
      ['slin', 96_000, 'sln96'],
      ['slin', 192_000, 'sln192'],
      ['ulaw', 8000, 'ulaw ul ulw mu pcm'],
      ['alaw', 8000, 'alaw al alw'],
      ['gsm', 8000, 'gsm'],
      ['g722', 16_000, 'g722'],
    ] as const
  ).flatMap(([codec, rate, names]) => names.split(' ').map((name) => [name, { codec, rate }] as const)),
);
const WAVE_CODECS: Partial<Record<number, Codec>> = { 1: 'slin', 6: 'alaw', 7: 'ulaw', 0x31: 'msgsm' };

const extensionOf = (path: string): string => extname(path).slice(1).toLowerCase();

export const isAudioPath = (path: string): boolean =>
  HEADERLESS.has(extensionOf(path)) || /^wav\d*$/.test(extensionOf(path));

export const frameBytes = (file: Pick<AudioFile, 'codec' | 'channels'>): number =>
  FRAMES[file.codec].bytes * file.channels;

export const sampleCount = (file: AudioFile): number =>
  (file.length / frameBytes(file)) * FRAMES[file.codec].samples;

export const durationMs = (file: AudioFile): number => (sampleCount(file) * 1000) / file.rate;

/** The whole frames of a file that lie between two times. */
export function excerpt(file: AudioFile, fromMs = 0, toMs = Infinity): AudioFile {
  if (!(fromMs >= 0 && toMs >= fromMs)) throw new Error(`a segment cannot run from ${fromMs} to ${toMs} ms`);
  const framesIn = (ms: number) => (ms * file.rate) / 1000 / FRAMES[file.codec].samples;
  const end = Math.min(file.length, Math.floor(framesIn(toMs)) * frameBytes(file));
  const skipped = Math.min(end, Math.ceil(framesIn(fromMs)) * frameBytes(file));
  return { ...file, start: file.start + skipped, length: end - skipped };
}

/** Without O_NONBLOCK, opening a named pipe would hang the thread. */
export const openForReading = (path: string): number =>
  openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);

/** Learns how a file is encoded and how much audio it holds, reading no more than its header. */
export function probe(path: string): AudioFile {
  let fd: number | undefined;
  try {
    fd = openForReading(path);
    const layout = layoutOf(path, fd);
    return { path, ...layout, length: layout.length - (layout.length % frameBytes(layout)) };
  } catch (error) {
    // Node turns bytes that are not UTF-8 into U+FFFD, and then cannot find the file under that name.
    const misnamed = fd === undefined && path.includes('\ufffd');
    throw wrapFileError(
      'read',
      path,
      misnamed ? new Error('its name is not UTF-8; convmv can rename it') : error,
    );
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

function layoutOf(path: string, fd: number): Omit<AudioFile, 'path'> {
  const stats = fstatSync(fd);
  if (!stats.isFile()) throw new Error('it is not a regular file');
  if (!isAudioPath(path)) throw new Error('its extension is not that of a supported audio format');

  const headerless = HEADERLESS.get(extensionOf(path));
  if (headerless) return { ...headerless, channels: 1, start: 0, length: stats.size };

  const wave = readWaveLayout((position, length) => {
    const bytes = Buffer.alloc(length);
    return bytes.subarray(0, readSync(fd, bytes, 0, length, position));
  }, stats.size);
  if (!wave) return { codec: 'slin', rate: 8000, channels: 1, start: 0, length: 0 };
  const { rate, channels, start, length } = wave;
  return { codec: codecOf(wave), rate, channels, start, length };
}

function codecOf({ formatTag, bitsPerSample, channels, rate }: WaveLayout): Codec {
  // Another program would decode it all the same, into hours of noise.
  if (rate < MIN_RATE) throw new Error(`a sample rate of ${rate} Hz is too low for a recording`);
  const codec = WAVE_CODECS[formatTag];
  if (!codec) throw new Error(`WAV format ${formatTag} is not supported`);
  if (codec === 'slin' && bitsPerSample !== 16) throw new Error(`${bitsPerSample}-bit PCM is not supported`);
  if (channels < 1 || channels > (codec === 'msgsm' ? 1 : 2)) {
    throw new Error(`${channels} channels are not supported`);
  }
  if (!RATES.includes(rate)) throw new Error(`a sample rate of ${rate} Hz is not supported`);
  return codec;
}
