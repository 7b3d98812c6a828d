/** Everything is mixed and encoded as 16-bit samples at the telephone rate. */
export const SAMPLE_RATE = 8000;

/** Samples a channel handled at a time. It bounds memory, whatever the length of the call. */
export const BLOCK_SAMPLES = 32_768;

/** A stream of samples. To spare the garbage collector, a block is only valid until the next is asked for. */
export type Samples = AsyncGenerator<Int16Array, void>;

export const toMs = (samples: number): number => Math.round((samples * 1000) / SAMPLE_RATE);
export const toSamples = (ms: number): number => Math.round((ms * SAMPLE_RATE) / 1000);
export const clip = (sample: number): number => Math.max(-32_768, Math.min(32_767, sample));

export const bytesOf = (samples: Int16Array): Uint8Array =>
  new Uint8Array(samples.buffer, samples.byteOffset, samples.byteLength);
