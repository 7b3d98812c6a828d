import { DtmfSilencer } from '../../../src/audio/dtmf/silencer.js';
import { BLOCK_SAMPLES, clip } from '../../../src/audio/pcm.js';

const { cos, log, round, sin, sqrt, PI } = Math;

export const KEY_HZ = [697, 770, 852, 941].flatMap((row) =>
  [1209, 1336, 1477, 1633].map((column) => [row, column]),
);

/** The peak of a sine at this level. G.711 puts full scale at about +3.17 dBm0. */
export const amplitudeOf = (dBm0: number): number => 32_636 * 10 ** ((dBm0 - 3.17) / 20);

export interface Press {
  ms: number;
  /** Of the weaker of the two tones. */
  dBm0: number;
  /** How many dB the column is above the row. */
  twist?: number;
  /** Each tone is off by this fraction, up or down at random. */
  detune?: number;
}

export function keyPress(key: number, press: Press, random: () => number): Int16Array {
  const { ms, dBm0, twist = 0, detune = 0 } = press;
  const [row, column] = KEY_HZ[key % 16].map((hz, i) => ({
    turn: (2 * PI * hz * (1 + (random() < 0.5 ? -detune : detune))) / 8000,
    phase: 2 * PI * random(),
    peak: amplitudeOf(dBm0 + Math.max(0, i ? twist : -twist)),
  }));
  return new Int16Array(round(8 * ms)).map((_, i) =>
    round(row.peak * sin(row.turn * i + row.phase) + column.peak * sin(column.turn * i + column.phase)),
  );
}

export function whiteNoise(length: number, dBm0: number, random: () => number): Int16Array {
  const peak = amplitudeOf(dBm0);
  return new Int16Array(length).map(() => round(peak * sqrt(-log(1 - random())) * cos(2 * PI * random())));
}

export function addInto(audio: Int16Array, sound: Int16Array, at: number): void {
  for (let i = 0; i < sound.length; i++) audio[at + i] = clip(audio[at + i] + sound[i]);
}

/** Runs one side through the silencer, in blocks of the sizes that `nextSize` gives. */
export async function silenced(audio: Int16Array, nextSize = () => BLOCK_SAMPLES) {
  const [samples, quiet] = [new Int16Array(audio.length), new Int16Array(BLOCK_SAMPLES)];
  let written = 0;
  const silencer = new DtmfSilencer((left) => {
    samples.set(left, written);
    written += left.length;
    return Promise.resolve();
  });
  for (let at = 0; at < audio.length;) {
    const block = audio.subarray(at, (at += nextSize()));
    await silencer.write(block, quiet.subarray(0, block.length));
  }
  await silencer.finish();
  return { samples, silencedMs: silencer.silencedSamples / 8 };
}

export const peak = (samples: Int16Array) =>
  samples.reduce((most, sample) => Math.max(most, Math.abs(sample)), 0);

/** Adds all 16 keys to 8 s of audio, and gives where each starts. */
export function pressAll(audio: Int16Array, press: Press, random: () => number): number[] {
  return KEY_HZ.map((_, key) => {
    const at = 4000 * key + 1000 + Math.floor(1000 * random());
    addInto(audio, keyPress(key, press, random), at);
    return at;
  });
}

export const keysLeft = (audio: Int16Array, starts: number[], ms: number) =>
  starts.filter((at) => peak(audio.subarray(at, at + 8 * ms)) > 0);
