import type { Coder } from './g711.js';

// The constants of ITU-T G.722 for the lower sub-band.
const DECISION_LEVELS = [
  35, 72, 110, 150, 190, 233, 276, 323, 370, 422, 473, 530, 587, 650, 714, 786, 858, 940, 1023, 1121, 1219,
  1339, 1458, 1612, 1765, 1980, 2195, 2557, 2919,
];
const OUTPUT_LEVELS = [
  0, -20456, -12896, -8968, -6288, -4240, -2584, -1200, 20456, 12896, 8968, 6288, 4240, 2584, 1200, 0,
];
const LOG_SCALE_STEPS = [-60, 3042, 1198, 538, 334, 172, 58, -30, 3042, 1198, 538, 334, 172, 58, -30, -60];
const SCALES = Array.from({ length: 32 }, (_, i) => Math.round(2048 * 2 ** (i / 32)));
const QUIET_UPPER_BAND = 0xc0;

const clamp = (value: number, low: number, high: number) => (value < low ? low : value > high ? high : value);
const saturate = (value: number) => clamp(value, -32768, 32767);
const agreement = (a: number, b: number) => (a < 0 === b < 0 ? 1 : -1);

/** The adaptive predictor, which the encoder and the decoder both run on a code's upper four bits. */
class Predictor {
  estimate = 0;
  scale = 32;
  private logScale = 0;
  private zeroEstimate = 0;
  private poles = [0, 0];
  private partials = [0, 0];
  private lastSignal = 0;
  private readonly zeros = new Int32Array(6);
  private readonly differences = new Int32Array(6);

  /** Takes in a six-bit code and returns the signal that it stands for. */
  advance(code: number): number {
    const difference = (this.scale * OUTPUT_LEVELS[code >> 2]) >> 15;
    const signal = saturate(this.estimate + difference);
    this.logScale = clamp(((this.logScale * 127) >> 7) + LOG_SCALE_STEPS[code >> 2], 0, 18432);
    this.scale = ((SCALES[(this.logScale >> 6) & 31] << (this.logScale >> 11)) >> 8) << 2;
    this.adaptPoles(saturate(this.zeroEstimate + difference));
    this.adaptZeros(difference);
    const poleEstimate =
      ((this.poles[0] * saturate(2 * signal)) >> 15) +
      ((this.poles[1] * saturate(2 * this.lastSignal)) >> 15);
    this.estimate = saturate(saturate(poleEstimate) + this.zeroEstimate);
    this.lastSignal = signal;
    return signal;
  }

  private adaptPoles(partial: number): void {
    const { poles, partials } = this;
    const trend = agreement(partial, partials[0]);
    const pull = saturate(-trend * saturate(4 * poles[0])) >> 7;
    poles[1] = clamp(
      pull + 128 * agreement(partial, partials[1]) + ((poles[1] * 32512) >> 15),
      -12288,
      12288,
    );
    poles[0] = clamp(192 * trend + ((poles[0] * 32640) >> 15), poles[1] - 15360, 15360 - poles[1]);
    partials[1] = partials[0];
    partials[0] = partial;
  }

  private adaptZeros(difference: number): void {
    const { zeros, differences } = this;
    const gain = difference === 0 ? 0 : 128;
    let sum = 0;
    for (let i = 5; i >= 0; i--) {
      zeros[i] = saturate(gain * agreement(difference, differences[i]) + ((zeros[i] * 32640) >> 15));
      differences[i] = i === 0 ? difference : differences[i - 1];
      sum += (zeros[i] * saturate(2 * differences[i])) >> 15;
    }
    this.zeroEstimate = saturate(sum);
  }
}

function quantise(error: number, scale: number): number {
  const magnitude = error < 0 ? -error - 1 : error;
  let level = 0;
  while (level < DECISION_LEVELS.length && magnitude >= (DECISION_LEVELS[level] * scale) >> 12) level++;
  if (error >= 0) return 61 - level;
  return level < 2 ? 63 - level : 33 - level;
}

/** One call's G.722. The lab's audio is narrowband, so it is the lower sub-band as it stands. */
export function g722(): Coder {
  const [sending, receiving] = [new Predictor(), new Predictor()];
  return {
    encode: (samples) =>
      new Uint8Array(samples.length).map((_, i) => {
        const code = quantise(saturate((samples[i] >> 1) - sending.estimate), sending.scale);
        sending.advance(code);
        return QUIET_UPPER_BAND | code;
      }),
    decode: (bytes) =>
      new Int16Array(bytes.length).map((_, i) => saturate(2 * receiving.advance(bytes[i] & 0x3f))),
  };
}
