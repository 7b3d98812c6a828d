import { closeSync, readSync } from 'node:fs';
import { wrapFileError } from '../lib/errors.js';
import { decodeExternally } from './external-decoder.js';
import { frameBytes, openForReading, sampleCount, type AudioFile } from './formats.js';
import { BLOCK_SAMPLES, SAMPLE_RATE, type Samples } from './pcm.js';
import { resample } from './resample.js';

/** Which part of a stereo file is wanted. A mono file is the same for all three. */
export type Side = 'left' | 'right' | 'both';

/** ITU-T G.711, tables 1 and 2. */
const G711 = {
  ulaw: Int16Array.from({ length: 256 }, (_, byte) => {
    const magnitude = ((((~byte & 0x0f) << 3) + 0x84) << ((~byte >> 4) & 7)) - 0x84;
    return byte & 0x80 ? magnitude : -magnitude;
  }),
  alaw: Int16Array.from({ length: 256 }, (_, byte) => {
    const exponent = ((byte ^ 0x55) >> 4) & 7;
    const mantissa = (((byte ^ 0x55) & 0x0f) << 4) + 8;
    const magnitude = exponent === 0 ? mantissa : (mantissa + 0x100) << (exponent - 1);
    return byte & 0x80 ? magnitude : -magnitude;
  }),
};

/** Streams one channel of a file at 8 kHz. */
export async function* decode(file: AudioFile, side: Side, signal: AbortSignal): Samples {
  if (file.length === 0) return;
  try {
    const interleaved = decodeFrames(file, signal);
    const channel = file.channels === 2 ? oneChannel(interleaved, side) : interleaved;
    yield* file.rate === SAMPLE_RATE ? channel : resample(channel, file.rate);
  } catch (error) {
    throw wrapFileError('read', file.path, error);
  }
}

async function* decodeFrames(file: AudioFile, signal: AbortSignal): Samples {
  const { codec } = file;
  if (codec === 'slin') {
    for (const bytes of readFrames(file)) yield new Int16Array(bytes.buffer, 0, bytes.length / 2);
  } else if (codec === 'ulaw' || codec === 'alaw') {
    const samples = new Int16Array(BLOCK_SAMPLES * file.channels);
    for (const bytes of readFrames(file)) yield expand(bytes, G711[codec], samples);
  } else {
    yield* decodeExternally(codec, readFrames(file), sampleCount(file), signal);
  }
}

function expand(bytes: Uint8Array, table: Int16Array, samples: Int16Array): Int16Array {
  for (let i = 0; i < bytes.length; i++) samples[i] = table[bytes[i] as number] as number;
  return samples.subarray(0, bytes.length);
}

async function* oneChannel(stereo: Samples, side: Side): Samples {
  const [first, second] = [side === 'right' ? 1 : 0, side === 'left' ? 0 : 1];
  for await (const block of stereo) {
    for (let i = 0; i < block.length; i += 2) {
      block[i >> 1] = ((block[i + first] as number) + (block[i + second] as number)) >> 1;
    }
    yield block.subarray(0, block.length / 2);
  }
}

/** Reads synchronously: libuv's thread pool belongs to the server, and would not share this thread's priority. */
function* readFrames(file: AudioFile): Generator<Uint8Array> {
  const buffer = new Uint8Array(Math.min(file.length, BLOCK_SAMPLES * frameBytes(file)));
  const fd = openForReading(file.path);
  try {
    for (let done = 0; done < file.length; done += buffer.length) {
      const block = buffer.subarray(0, Math.min(buffer.length, file.length - done));
      for (let filled = 0; filled < block.length;) {
        const count = readSync(fd, block, filled, block.length - filled, file.start + done + filled);
        if (count === 0) throw new Error('it shrank while it was being read');
        filled += count;
      }
      yield block;
    }
  } finally {
    closeSync(fd);
  }
}
