// Every frequency is a multiple of 100 Hz, so that the detector can tell each from the others.
// None is near the beep (1400 Hz), the ringback or the hold music.
import { toneMs } from '../lab/audio.js';
import { SAMPLE_RATE } from '../lab/audio/sources.js';
import type { Call as Leg } from '../lab/phone.js';
import { until } from '../lab/wait.js';

export const TONE_MS = 550;
export const PROMPT_HZ = 3100;
export const NOTICE_HZ = 3200;
export const OTHER_PROMPTS_HZ = 3300;

/** No flow uses these for anything else, so they may be in no MP3 at all. The sealed may be in no raw segment either. */
export const SECRET_HZ = { sealed: [1600, 1700, 1800], unsealed: [1900, 2000, 2100, 2200, 2300] };

const TALK_HZ = [600, 700, 800, 900, 1000, 1100, 1200, 2400, 2500, 2600, 2700, 2800, 2900, 3000];

/** A frequency comes round again on the same side only after more talk than any flow has. */
export const talkHz = (turn: number, side: 'left' | 'right') =>
  TALK_HZ[(turn + (side === 'left' ? 0 : TALK_HZ.length / 2)) % TALK_HZ.length];

export async function untilHeard(who: string, leg: Leg, hz: number): Promise<void> {
  const lastTenth = () => leg.heard().subarray(-SAMPLE_RATE / 10);
  const before = leg.heard().length;
  const waiting = { timeoutMs: 5000, intervalMs: 40 };
  await until(`${who} to hear ${hz} Hz`, () => toneMs(lastTenth(), hz) >= 30, waiting).catch((error) => {
    const since = leg.heard().subarray(before);
    const peak = since.reduce((most, sample) => Math.max(most, sample), 0);
    throw new Error(`${error.message} (${since.length} samples came, with a peak of ${peak})`);
  });
}
