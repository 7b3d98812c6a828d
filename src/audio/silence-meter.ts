import { toMs, toSamples } from './pcm.js';
import type { LegLevels } from './plan.js';

/** One RTP packet. Live audio, however quiet, does not stay at exactly zero for that long. */
const SHORTEST_RUN = toSamples(20);
const LISTED_RUN = toSamples(1000);
const CHOPPED_RUN = { shortest: toSamples(115), longest: toSamples(500) };

/** Measures digital silence, which is how audio that never reached the recorder looks. */
export class SilenceMeter {
  #run = 0;
  #total = 0;
  #longest = 0;
  #chopped = 0;
  #lastRunEnd = -Infinity;
  /** Samples before the block in hand. */
  #position = 0;
  readonly #silences: LegLevels['silences'] = [];

  add(samples: Int16Array): void {
    let at = 0;
    while (at < samples.length) {
      const from = at;
      while (at < samples.length && samples[at] === 0) at++;
      this.#run += at - from;
      if (at === samples.length) break;
      this.#endRun(this.#position + at);

      // A run that counts cannot fit between two probes, so speech is crossed in strides.
      do at = Math.min(at + SHORTEST_RUN, samples.length);
      while (at < samples.length && samples[at] !== 0);
      while (samples[at - 1] === 0) at--;
    }
    this.#position += samples.length;
  }

  finish(): LegLevels {
    this.#endRun(this.#position, true);
    return {
      digitalSilenceMs: toMs(this.#total),
      longestDigitalSilenceMs: toMs(this.#longest),
      choppedMs: toMs(this.#chopped),
      silences: this.#silences,
    };
  }

  #endRun(end: number, isLast = false): void {
    if (this.#run >= SHORTEST_RUN) {
      this.#total += this.#run;
      this.#longest = Math.max(this.#longest, this.#run);
      const start = end - this.#run;
      const isShort = this.#run >= CHOPPED_RUN.shortest && this.#run <= CHOPPED_RUN.longest;
      if (isShort && start - this.#lastRunEnd <= this.#run) this.#chopped += this.#run;
      this.#lastRunEnd = end;
      if (this.#run >= LISTED_RUN || start === 0 || isLast)
        this.#silences.push({ fromMs: toMs(start), toMs: toMs(end) });
    }
    this.#run = 0;
  }
}
