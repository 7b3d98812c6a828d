import { decode, type Side } from './decode.js';
import { DtmfSilencer } from './dtmf/silencer.js';
import type { Encoder } from './encoders.js';
import type { AudioFile } from './formats.js';
import { BLOCK_SAMPLES, clip, SAMPLE_RATE, toMs, toSamples, type Samples } from './pcm.js';
import { PeakMeter } from './peak-meter.js';
import type { Gap, LegLevels, MergeResult } from './plan.js';
import type { ProbedPiece, Segment } from './probe-plan.js';
import { SilenceMeter } from './silence-meter.js';

/** 300 ms of 1 kHz at -18 dBFS, faded in and out so that it does not click. */
const MARKER = Int16Array.from({ length: toSamples(300) }, (_, i) => {
  const fade = Math.min(1, i / toSamples(10), (toSamples(300) - i) / toSamples(10));
  return 4096 * fade * Math.sin((2 * Math.PI * 1000 * i) / SAMPLE_RATE);
});
const SILENCE = new Int16Array(BLOCK_SAMPLES);

/** Lays pieces end to end and feeds them to an encoder. */
export class Mixer {
  /** Samples a channel laid so far. The encoder has them all after `finish`. */
  position = 0;
  readonly peaks = { left: new PeakMeter(), right: new PeakMeter() };
  readonly #left = new Int16Array(BLOCK_SAMPLES);
  readonly #right = new Int16Array(BLOCK_SAMPLES);
  readonly #silencer: DtmfSilencer | undefined;

  constructor(
    private readonly encoder: Encoder,
    private readonly options: { gap: Gap; mono: boolean; silenceDtmf: boolean; signal: AbortSignal },
  ) {
    if (options.silenceDtmf) this.#silencer = new DtmfSilencer((left, right) => this.#write(left, right));
  }

  get dtmfSilencedMs(): number {
    return toMs(this.#silencer?.silencedSamples ?? 0);
  }

  async add(piece: ProbedPiece): Promise<MergeResult['pieces'][number]> {
    const offsetMs = toMs(this.position);
    let levels;
    if (piece.kind === 'segment') levels = await this.#addSegment(piece);
    else await this.#addPause(piece.durationMs);
    return { offsetMs, durationMs: toMs(this.position) - offsetMs, ...levels };
  }

  async finish(): Promise<void> {
    await this.#silencer?.finish();
  }

  async #addPause(durationMs: number): Promise<void> {
    const { gap } = this.options;
    if (gap === 'skip') return;
    const [sound, length] = gap === 'tone' ? [MARKER, MARKER.length] : [SILENCE, toSamples(durationMs)];
    this.position += length;
    const write = async () => {
      for (let remaining = length; remaining > 0; remaining -= sound.length) {
        const block = sound.subarray(0, remaining);
        await this.#write(block, block);
      }
    };
    if (this.#silencer) this.#silencer.insert(write);
    else await write();
  }

  async #addSegment(segment: Segment): Promise<{ left: LegLevels; right: LegLevels } | undefined> {
    const { mixed } = segment;
    const open = (own: AudioFile | undefined, side: Side, block: Int16Array) => {
      const file = own ?? mixed;
      return new Leg(file && decode(file, own ? 'both' : side, this.options.signal), block);
    };
    const onlyMixed = mixed && !segment.left && !segment.right;
    const left = open(segment.left, 'left', this.#left);
    const right = onlyMixed && mixed.channels === 1 ? left : open(segment.right, 'right', this.#right);

    try {
      for (;;) {
        const count = Math.max(await left.fill(), right === left ? 0 : await right.fill());
        if (count === 0) break;
        const block = left.take(count);
        const other = right === left ? block : right.take(count);
        this.position += count;
        await (this.#silencer ? this.#silencer.write(block, other) : this.#write(block, other));
      }
    } finally {
      await Promise.all([left.close(), right.close()]);
    }
    return onlyMixed ? undefined : { left: left.meter.finish(), right: right.meter.finish() };
  }

  /** The same array twice means one sound for both sides, which a mono mix must not double. */
  async #write(left: Int16Array, right: Int16Array): Promise<void> {
    this.options.signal.throwIfAborted();
    this.peaks.left.add(left);
    this.peaks.right.add(right);
    if (!this.options.mono) await this.encoder.write(left, right);
    else await this.encoder.write(left === right ? left : mixInto(left, right));
  }
}

/** A plain sum, as in Asterisk's own mix: people take turns, so halving would only make both quiet. */
function mixInto(left: Int16Array, right: Int16Array): Int16Array {
  for (let i = 0; i < left.length; i++) left[i] = clip((left[i] as number) + (right[i] as number));
  return left;
}

/** One side of a segment, cut into blocks of equal size and padded with silence past its end. */
class Leg {
  readonly meter = new SilenceMeter();
  #unread: Int16Array = new Int16Array(0);

  constructor(
    private readonly source: Samples | undefined,
    private readonly block: Int16Array,
  ) {}

  /** Loads the next block, and returns how much of it is real audio. */
  async fill(): Promise<number> {
    let filled = 0;
    while (filled < this.block.length) {
      if (this.#unread.length === 0) {
        const next = await this.source?.next();
        if (!next || next.done) break;
        this.#unread = next.value;
      }
      const part = this.#unread.subarray(0, this.block.length - filled);
      this.block.set(part, filled);
      this.#unread = this.#unread.subarray(part.length);
      filled += part.length;
    }
    this.block.fill(0, filled);
    return filled;
  }

  take(count: number): Int16Array {
    const samples = this.block.subarray(0, count);
    this.meter.add(samples);
    return samples;
  }

  async close(): Promise<void> {
    await this.source?.return();
  }
}
