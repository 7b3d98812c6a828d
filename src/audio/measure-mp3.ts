import { setImmediate as nextTurn } from 'node:timers/promises';
import { PeakMeter } from './peak-meter.js';

/** About a millisecond of decoding, so that no pause waits for it. */
const BYTES_A_TURN = 2048;

function toInt16(samples: Float32Array): Int16Array {
  const whole = new Int16Array(samples.length);
  for (let i = 0; i < whole.length; i++) whole[i] = 32_767 * Math.max(-1, Math.min(1, samples[i] as number));
  return whole;
}

/** The waveform of an MP3 that has none in its tag. It is decoded as it is read, in fixed memory. */
export async function measureMp3(mp3: AsyncIterable<Buffer>, isWanted: () => boolean) {
  const decoder = new (await import('mpg123-decoder')).MPEGDecoder();
  await decoder.ready;
  const [left, right] = [new PeakMeter(), new PeakMeter()];
  try {
    for await (const chunk of mp3) {
      if (!isWanted()) break;
      for (let at = 0; at < chunk.length; at += BYTES_A_TURN) {
        const { channelData } = decoder.decode(chunk.subarray(at, at + BYTES_A_TURN));
        channelData.forEach((samples, channel) => (channel === 0 ? left : right).add(toInt16(samples)));
        await nextTurn();
      }
    }
  } finally {
    decoder.free();
  }
  return { left: [...left.finish()], right: [...right.finish()] };
}
