import { readFileSync } from 'node:fs';
import { MPEGDecoder } from 'mpg123-decoder';

const { max, min, round } = Math;

function toSamples(bytes: Buffer): Int16Array {
  const samples = new Int16Array(bytes.length >> 1);
  bytes.copy(Buffer.from(samples.buffer));
  return samples;
}

export const readSln = (path: string): Int16Array => toSamples(readFileSync(path));

/** 16-bit mono PCM. A length that was never filled in means the rest of the file. */
export const readWav = (path: string): Int16Array => wavSamples(readFileSync(path), path);

export function wavSamples(bytes: Buffer, name = 'The WAV'): Int16Array {
  for (let at = 12; at + 8 <= bytes.length;) {
    const size = bytes.readUInt32LE(at + 4);
    const start = at + 8;
    if (bytes.toString('latin1', at, at + 4) === 'data') {
      return toSamples(bytes.subarray(start, size ? start + size : undefined));
    }
    at = start + size + (size % 2);
  }
  throw new Error(`${name} has no data chunk`);
}

function toIntegers(channel: Float32Array): Int16Array {
  const samples = new Int16Array(channel.length);
  for (let i = 0; i < samples.length; i++) samples[i] = max(-32768, min(32767, round(channel[i] * 32768)));
  return samples;
}

export async function decodeMp3(bytes: Uint8Array) {
  const decoder = new MPEGDecoder({ enableGapless: true });
  await decoder.ready;
  try {
    const { channelData, samplesDecoded, sampleRate, errors } = decoder.decode(new Uint8Array(bytes));
    if (errors.length > 0) throw new Error(`The MP3 is damaged: ${errors[0].message}`);
    if (samplesDecoded === 0) throw new Error('The MP3 holds no audio');
    const [left, right] = channelData.map(toIntegers);
    return { left, right, sampleRate, durationMs: (samplesDecoded * 1000) / sampleRate };
  } finally {
    decoder.free();
  }
}
