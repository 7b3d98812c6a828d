// What a call's audio must hold, and what it must not.
import { basename } from 'node:path';
import type { Call } from '../../src/calls/call.js';
import { readSln, toneMs, type decodeMp3 } from '../lab/audio.js';
import { SECRET_HZ } from './tones.js';
import type { ExpectedTone, Fault, Transcript } from './transcript.js';

const MAY_LOSE_MS = 300;
/** A tone's edges blur, and a busy phone is late to end it. */
const MAY_GAIN_MS = 200;
/** A call that lacks less audio than this need not be suspect. */
export const SUSPECT_AFTER_MS = 1000;
const SIDES = ['left', 'right'] as const;

export interface Recording {
  call: Call;
  audio?: Awaited<ReturnType<typeof decodeMp3>>;
  segments: string[];
}

type Measured = ExpectedTone & { foundMs: number };

export const nameOf = ({ id, from, to }: Call) => `call ${id} (${from.number} to ${to.number})`;

const describeSecret = ({ secrets }: Transcript, hz: number, ms: number) =>
  `${ms} ms of ${hz} Hz, the secret of ${secrets.get(hz)?.join(' or ') ?? 'another flow'}`;

export function leaks(transcript: Transcript, { call, audio }: Recording): Fault[] {
  if (!audio) return [];
  return [...SECRET_HZ.sealed, ...SECRET_HZ.unsealed].flatMap((hz) => {
    const ms = Math.max(...SIDES.map((side) => toneMs(audio[side], hz, audio.sampleRate)));
    return ms > 0
      ? [{ kind: 'leak', detail: `${describeSecret(transcript, hz, ms)}, in ${nameOf(call)}` }]
      : [];
  });
}

export function rawLeaks(transcript: Transcript, { segments }: Recording): Fault[] {
  const sent = SECRET_HZ.sealed.filter((hz) => transcript.secrets.has(hz));
  return segments.flatMap((file) =>
    sent.flatMap((hz): Fault[] => {
      const ms = toneMs(readSln(file), hz);
      const detail = `${describeSecret(transcript, hz, ms)}, in ${basename(file)}`;
      return ms > 0 ? [{ kind: 'raw leak', detail }] : [];
    }),
  );
}

const describeTone = ({ foundMs, ms, side, step }: Measured) =>
  `${foundMs} ms of the ${ms} ms on the ${side} at ${step}`;

const missingMs = ({ ms, foundMs }: Measured) => Math.max(0, ms - MAY_LOSE_MS - foundMs);

function losses(tones: Measured[], call: Call): Fault[] {
  if (call.recording.suspect) return [];
  const short = tones.filter((tone) => missingMs(tone) > 0);
  const fragileOn = (side: string) => short.filter((tone) => tone.isFragile && tone.side === side);
  const isTooMuch = (side: string) =>
    fragileOn(side).reduce((sum, tone) => sum + missingMs(tone), 0) >= SUSPECT_AFTER_MS;
  return short
    .filter(({ isFragile, side }) => !isFragile || isTooMuch(side))
    .map((tone) => ({ kind: 'lost audio', detail: `${describeTone(tone)} in ${nameOf(call)}` }));
}

function repeats(tones: Measured[], call: Call): Fault[] {
  return tones
    .filter(({ foundMs, mostMs }) => foundMs > mostMs + MAY_GAIN_MS)
    .map((tone) => ({ kind: 'repeated audio', detail: `${describeTone(tone)} in ${nameOf(call)}` }));
}

/** What was said to or by `number` must be in its MP3, and only once. */
export function speechFaults({ tones }: Transcript, number: string, { call, audio }: Recording): Fault[] {
  const measured = tones
    .filter((tone) => tone.number === number)
    .map((tone) => ({ ...tone, foundMs: audio ? toneMs(audio[tone.side], tone.hz, audio.sampleRate) : 0 }));
  return [...losses(measured, call), ...repeats(measured, call)];
}
