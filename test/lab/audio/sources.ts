import { join } from 'node:path';
import { seededRandom } from '../random.js';
import { readWav } from './readers.js';

export const SAMPLE_RATE = 8000;

const TONE_AMPLITUDE = 6000;
const KEYPAD = '123A456B789C*0#D';
const ROW_HZ = [697, 770, 852, 941];
const COLUMN_HZ = [1209, 1336, 1477, 1633];

/** Endless 8 kHz audio: an opening, and then a loop. */
export interface Sound {
  opening?: Int16Array;
  loop: Int16Array;
}

/** It keeps no position, so many calls can share one. */
export interface Source {
  sound: Sound;
  read(offset: number, count: number): Int16Array;
}

export function playing(sound: Sound): Source {
  const { opening, loop } = sound;
  return {
    sound,
    read(offset, count) {
      const part = new Int16Array(count);
      for (let i = 0; i < count; i++) part[i] = loop[(offset + i) % loop.length];
      if (opening) part.set(opening.subarray(offset, offset + count));
      return part;
    },
  };
}

const oneSecond = (sampleAt: (index: number) => number) =>
  playing({ loop: new Int16Array(SAMPLE_RATE).map((_, index) => sampleAt(index)) });

const { sin, PI } = Math;
const sine = (hz: number, index: number) => sin((2 * PI * hz * index) / SAMPLE_RATE);

export function tone(hz: number, { amplitude = TONE_AMPLITUDE } = {}): Source {
  return oneSecond((index) => amplitude * sine(hz, index));
}

export function keyTone(key: string): Source {
  const place = KEYPAD.indexOf(key);
  const [row, column] = [ROW_HZ[place >> 2], COLUMN_HZ[place % 4]];
  return oneSecond((index) => TONE_AMPLITUDE * (sine(row, index) + sine(column, index)));
}

/** The noise of an open line: quiet, but no sample of it is zero, even after G.711. */
export function hiss(): Source {
  const random = seededRandom(1);
  return oneSecond(() => (random() < 0.5 ? -1 : 1) * (16 + 32 * random()));
}

export const digitalSilence = (): Source => playing({ loop: new Int16Array(1) });

/** Asterisk's recorded prompts, one after another, and then hiss unless they loop. */
export function speech(
  soundsDir: string,
  names: string[],
  { loop = false } = {},
): Source & { durationMs: number } {
  const samples = Int16Array.from(names.flatMap((name) => [...readWav(join(soundsDir, `${name}.wav`))]));
  const durationMs = (samples.length * 1000) / SAMPLE_RATE;
  return { ...playing(loop ? { loop: samples } : { opening: samples, loop: hiss().sound.loop }), durationMs };
}
