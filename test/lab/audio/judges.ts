import { SAMPLE_RATE } from './sources.js';

// Globals are slow to reach inside jest's sandbox.
const { cos, sin, hypot, max, min, round, PI } = Math;

const STEP_MS = 10;
// A Hann window of 20 ms is deaf at 100, 150, 200... Hz from its centre, so other test tones do not leak in.
const WINDOW_MS = 20;
const FLANK_HZ = 50;
// At 32 kbit/s an MP3 has echoes of a tone's edges, and of the other channel, up to about this level.
const MIN_AMPLITUDE = 1500;
// The splatter of another tone's edge can fill a single step, but only faintly.
const MIN_LONE_AMPLITUDE = 2500;

const BEEP = { hz: 1400, shortestMs: 30, dropoutMs: 30, groupGapMs: 300 };

export interface Span {
  fromMs: number;
  toMs: number;
}

/** Measures the amplitude at one frequency around a given sample. */
function meter(samples: Int16Array, hz: number, sampleRate: number): (centre: number) => number {
  const size = round((sampleRate * WINDOW_MS) / 1000);
  const weights = (wave: (angle: number) => number) =>
    new Float64Array(size).map(
      (_, i) => (1 - cos((2 * PI * i) / size)) * wave((2 * PI * hz * i) / sampleRate),
    );
  const [cosines, sines] = [weights(cos), weights(sin)];
  return (centre) => {
    const start = centre - (size >> 1);
    let real = 0;
    let imaginary = 0;
    for (let i = max(0, -start), end = min(size, samples.length - start); i < end; i++) {
      real += samples[start + i] * cosines[i];
      imaginary += samples[start + i] * sines[i];
    }
    return (2 * hypot(real, imaginary)) / size;
  };
}

/** The tone's amplitude in each step, or 0 where it is absent. */
function toneLevels(samples: Int16Array, hz: number, sampleRate: number): number[] {
  const [below, at, above] = [hz - FLANK_HZ, hz, hz + FLANK_HZ].map((f) => meter(samples, f, sampleRate));
  const step = (sampleRate * STEP_MS) / 1000;
  return Array.from({ length: round(samples.length / step) }, (_, index) => {
    const centre = round((index + 0.5) * step);
    const level = at(centre);
    // Clicks and nearby tones put energy here too, but they peak somewhere else.
    return level >= MIN_AMPLITUDE && level > below(centre) && level > above(centre) ? level : 0;
  });
}

/** When a tone sounds. It must be within 25 Hz of `hz`, and no more than 12 dB below the lab's own tones. */
export function toneSpans(samples: Int16Array, hz: number, sampleRate = SAMPLE_RATE): Span[] {
  const levels = toneLevels(samples, hz, sampleRate);
  const spans: Span[] = [];
  levels.forEach((level, index) => {
    const neighbour = max(levels[index - 1] ?? 0, levels[index + 1] ?? 0);
    // The window reaches past a tone's edges, where it reads under half of the neighbouring step.
    if (level < (neighbour ? 0.45 * neighbour : MIN_LONE_AMPLITUDE)) return;
    extend(spans, { fromMs: index * STEP_MS, toMs: (index + 1) * STEP_MS }, 0);
  });
  return spans;
}

export function toneMs(samples: Int16Array, hz: number, sampleRate = SAMPLE_RATE): number {
  return toneSpans(samples, hz, sampleRate).reduce((sum, span) => sum + span.toMs - span.fromMs, 0);
}

/** The number of beeps in each group: [1, 2] is a pause and then a resume. */
export function beepGroups(samples: Int16Array, sampleRate = SAMPLE_RATE): number[] {
  const beeps: Span[] = [];
  for (const span of toneSpans(samples, BEEP.hz, sampleRate)) extend(beeps, span, BEEP.dropoutMs);

  const groups: number[] = [];
  let previousEndMs = -Infinity;
  for (const { fromMs, toMs } of beeps) {
    if (toMs - fromMs < BEEP.shortestMs) continue;
    groups.push(fromMs - previousEndMs > BEEP.groupGapMs ? 1 : groups.pop() + 1);
    previousEndMs = toMs;
  }
  return groups;
}

function extend(spans: Span[], next: Span, toleratedGapMs: number): void {
  const last = spans.at(-1);
  if (last && next.fromMs - last.toMs <= toleratedGapMs) last.toMs = next.toMs;
  else spans.push(next);
}
