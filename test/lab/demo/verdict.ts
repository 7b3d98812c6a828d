import type { Call } from '../../../src/calls/call.js';
import { decodeMp3 } from '../audio.js';
import type { DemoCall, Said } from './calls.js';

const FRAME = { samples: 160, ms: 20 };
const SPEECH_RMS = 500;
/** Room for the beeps, which are recorded, and far less than the card number takes. */
const TOLERANCE_MS = 450;

export function speechMs(samples: Int16Array): number {
  let total = 0;
  for (let at = 0; at < samples.length; at += FRAME.samples) {
    const energy = samples.subarray(at, at + FRAME.samples).reduce((sum, value) => sum + value * value, 0);
    if (energy > FRAME.samples * SPEECH_RMS ** 2) total += FRAME.ms;
  }
  return total;
}

/** Every way in which a call differs from its script. */
export async function faultsOf({ expected }: DemoCall, said: Said, call: Call, mp3?: Buffer) {
  const actual = {
    sipCodes: call.attempts.map(({ sipCode }) => sipCode),
    pauses: call.recording.pauses.length,
    recording: call.recording.state,
  };
  const faults = Object.keys(expected)
    .filter((key) => String(actual[key]) !== String(expected[key]))
    .map((key) => `${key}: expected ${expected[key]}, got ${actual[key]}`);
  if (!mp3) return faults;

  const audio = await decodeMp3(mp3);
  for (const side of ['left', 'right'] as const) {
    const [saidMs, keptMs] = [
      said[side].reduce((sum, words) => sum + speechMs(words), 0),
      speechMs(audio[side]),
    ];
    if (Math.abs(keptMs - saidMs) > TOLERANCE_MS)
      faults.push(`the ${side} channel holds ${keptMs} ms of speech, but ${saidMs} ms were said on record`);
  }
  return faults;
}
