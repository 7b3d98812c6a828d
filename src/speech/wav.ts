import { bytesOf, SAMPLE_RATE } from '../audio/pcm.js';
import { Resampler } from '../audio/resample.js';

/** Whisper's own rate, and the only one that every server takes. */
const RATE = 16_000;
/** Some servers refuse less than a second, or hear nothing in it. */
const SHORTEST_SAMPLES = 1.25 * SAMPLE_RATE;

/** 8 kHz samples as the file that a speech server is sent: mono, 16 bits. */
export function toWav(samples: Int16Array): Buffer {
  const resampler = new Resampler(SAMPLE_RATE, RATE);
  const silence = new Int16Array(Math.max(0, SHORTEST_SAMPLES - samples.length));
  const data = Buffer.concat(
    [resampler.push(samples).slice(), resampler.push(silence).slice(), resampler.finish()].map(bytesOf),
  );
  const header = Buffer.from('RIFF....WAVEfmt ....................data....');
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
