import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { decodeMp3, toneSpans } from '../../lab/audio.js';

const { sin, sqrt, log10, round, PI } = Math;

export function sine(hz: number, ms: number, rate = 8000): Int16Array {
  return new Int16Array((ms * rate) / 1000).map((_, i) => round(6000 * sin((2 * PI * hz * i) / rate)));
}

export function waveHeader({ length = 0, rate = 8000, channels = 1, formatTag = 1, bits = 16 }): Buffer {
  const header = Buffer.from('RIFF....WAVEfmt ....................data....');
  header.writeUInt32LE(36 + length, 4);
  header.writeUInt32LE(16, 16);
  header.writeUInt16LE(formatTag, 20);
  header.writeUInt16LE(channels, 22);
  header.writeUInt32LE(rate, 24);
  header.writeUInt32LE((rate * channels * bits) / 8, 28);
  header.writeUInt16LE((channels * bits) / 8, 32);
  header.writeUInt16LE(bits, 34);
  header.writeUInt32LE(length, 40);
  return header;
}

/** Writes the parts one after another, and returns the path. */
export function put(path: string, ...parts: (Int16Array | Uint8Array)[]): string {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(
    path,
    Buffer.concat(parts.map((part) => Buffer.from(part.buffer, part.byteOffset, part.byteLength))),
  );
  return path;
}

export const putWav = (path: string, samples: Int16Array, format: Parameters<typeof waveHeader>[0] = {}) =>
  put(path, waveHeader({ length: samples.byteLength, ...format }), samples);

export const listenTo = (mp3: string) => decodeMp3(readFileSync(mp3));

/** When a tone sounds, as [from, to] to the nearest 100 ms. */
export const heard = (samples: Int16Array, hz: number): number[][] =>
  toneSpans(samples, hz)
    .map(({ fromMs, toMs }) => [round(fromMs / 100) * 100, round(toMs / 100) * 100])
    .filter(([from, to]) => to > from);

/** In dB, against the level of `sine`. */
export const level = (samples: Int16Array): number =>
  20 * log10(sqrt((2 * samples.reduce((sum, sample) => sum + sample * sample, 0)) / samples.length) / 6000);
