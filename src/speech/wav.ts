import { bytesOf, SAMPLE_RATE } from '../audio/pcm.js';
import { Resampler } from '../audio/resample.js';

/** Whisper's own rate, and the only one that every server takes. */
const RATE = 16_000;
/** Some servers refuse less than a second, or hear nothing in it. */
const SHORTEST_MS = 1250;

const HEADER = 'RIFF....WAVEfmt ....................data....';
const bytesIn = (ms: number) => 2 * Math.round((ms * RATE) / 1000);

/** 8 kHz samples as the file that a speech server is sent: mono, 16 bits. */
export function toWav(samples: Int16Array): Buffer {
  const resampler = new Resampler(SAMPLE_RATE, RATE);
  return withHeader(Buffer.concat([resampler.push(samples).slice(), resampler.finish()].map(bytesOf)));
}

/** A part of what `toWav` made. */
export const excerptOf = (wav: Uint8Array, fromMs: number, toMs: number): Buffer =>
  withHeader(wav.subarray(HEADER.length + bytesIn(fromMs), HEADER.length + bytesIn(toMs)));

function withHeader(sound: Uint8Array): Buffer {
  const data = Buffer.concat([sound], Math.max(sound.length, bytesIn(SHORTEST_MS)));
  const header = Buffer.from(HEADER);
  header.writeUInt32LE(header.length - 8 + data.length, 4);
  header.writeUInt32LE(16, 16); // the format's length
  header.writeUInt16LE(1, 20); // PCM
  header.writeUInt16LE(1, 22); // channels
  header.writeUInt32LE(RATE, 24);
  header.writeUInt32LE(2 * RATE, 28); // bytes a second
  header.writeUInt16LE(2, 32); // bytes a sample
  header.writeUInt16LE(16, 34); // bits a sample
  header.writeUInt32LE(data.length, 40);
  return Buffer.concat([header, data]);
}
