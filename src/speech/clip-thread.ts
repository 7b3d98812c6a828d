import { once } from 'node:events';
import type { MessagePort } from 'node:worker_threads';
import { chunksFrom, decodeMp3, type Mp3Task } from '../audio/decode-mp3.js';
import { clip, SAMPLE_RATE, toMs, toSamples } from '../audio/pcm.js';
import { Resampler } from '../audio/resample.js';
import { SPEAKERS } from '../calls/model/scan.js';
import { giveWayToCalls } from '../lib/priority.js';
import { type Clip, cutClips, NEVER_SOUND_DB } from './clips.js';
import { LevelMeter } from './level-meter.js';
import { isClearlySpeech } from './syllables.js';
import { toWav } from './wav.js';

/** Two channels of the same sound differ by their coding noise, which stays this far below them. */
const SAME_SOUND_DB = 6;

export interface SideClip extends Clip {
  side: (typeof SPEAKERS)[number];
}

export interface Survey {
  durationMs: number;
  clips: SideClip[];
  hasClearSpeech: boolean;
}

interface ExtractTask extends Mp3Task {
  clips: SideClip[];
  /** It is sent each clip with its WAV, and answers when it wants the next. */
  sink: MessagePort;
}

type Sides = Record<SideClip['side'], Int16Array>;

function toIntegers(floats: Float32Array): Int16Array {
  const samples = new Int16Array(floats.length);
  for (let i = 0; i < floats.length; i++) samples[i] = clip(Math.round((floats[i] as number) * 32_768));
  return samples;
}

/** Both sides at 8 kHz, a block at a time. */
async function* decodeSides(source: MessagePort): AsyncGenerator<Sides> {
  let resamplers: [Resampler, Resampler] | undefined;
  for await (const { channelData, samplesDecoded, sampleRate, errors } of decodeMp3(chunksFrom(source))) {
    if (errors[0]) throw new Error(`the MP3 cannot be decoded: ${errors[0].message}`);
    if (samplesDecoded === 0) continue;
    const [left, right] = channelData.map(toIntegers) as [Int16Array, Int16Array];
    if (sampleRate !== SAMPLE_RATE)
      resamplers ??= [new Resampler(sampleRate, SAMPLE_RATE), new Resampler(sampleRate, SAMPLE_RATE)];
    yield { outside: resamplers?.[0].push(left) ?? left, inside: resamplers?.[1].push(right) ?? right };
  }
  if (resamplers) yield { outside: resamplers[0].finish(), inside: resamplers[1].finish() };
}

/** The first pass, which keeps only levels. */
export async function survey({ source }: Mp3Task): Promise<Survey> {
  giveWayToCalls();
  const meters = { outside: new LevelMeter(), inside: new LevelMeter(), difference: new LevelMeter() };
  let samples = 0;
  for await (const { outside, inside } of decodeSides(source)) {
    meters.outside.add(outside);
    meters.inside.add(inside);
    meters.difference.add(outside.map((sample, i) => clip(sample - (inside[i] as number))));
    samples += outside.length;
  }
  if (samples === 0) throw new Error('the MP3 cannot be decoded: it holds no audio');

  const { outside, inside, difference } = meters;
  const isMono = difference.levels.every(
    (level, frame) =>
      level <=
      Math.max(
        NEVER_SOUND_DB,
        Math.min(outside.levels[frame] ?? 0, inside.levels[frame] ?? 0) - SAME_SOUND_DB,
      ),
  );
  const sides = SPEAKERS.slice(0, isMono ? 1 : 2);
  return {
    durationMs: toMs(samples),
    clips: sides.flatMap((side) => cutClips(meters[side].levels).map((span) => ({ side, ...span }))),
    hasClearSpeech: sides.some((side) => isClearlySpeech(meters[side].levels)),
  };
}

/** The second pass, which holds one clip of each side. */
export async function extract({ source, clips, sink }: ExtractTask): Promise<void> {
  giveWayToCalls();
  const waiting = clips.toSorted((a, b) => b.fromMs - a.fromMs);
  const begun = new Map<SideClip, Int16Array>();
  let position = 0;
  for await (const sides of decodeSides(source)) {
    const end = position + sides.outside.length;
    for (let next; (next = waiting.at(-1)) && toSamples(next.fromMs) < end; waiting.pop())
      begun.set(next, new Int16Array(toSamples(next.toMs - next.fromMs)));
    for (const [clip, samples] of begun) {
      const [from, to] = [toSamples(clip.fromMs) - position, toSamples(clip.toMs) - position];
      samples.set(sides[clip.side].subarray(Math.max(0, from), to), Math.max(0, -from));
      if (position + to > end) continue;
      begun.delete(clip);
      sink.postMessage({ clip, wav: toWav(samples) });
      await once(sink, 'message');
    }
    position = end;
  }
  if (waiting.length + begun.size > 0) throw new Error('the MP3 was shorter when it was read again');
}
