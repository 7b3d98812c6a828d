import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { WasmMediaEncoder } from 'wasm-media-encoders';
import { BITRATE_KBPS } from './info-frame.js';
import { BLOCK_SAMPLES, bytesOf, SAMPLE_RATE } from './pcm.js';
import type { MergeResult } from './plan.js';
import { findProgram, Program } from './program.js';

export type EncoderChoice = 'auto' | MergeResult['encoder'];

/** Appends bare MP3 frames to an open file. One call at a time. */
export interface Encoder {
  readonly name: MergeResult['encoder'];
  /** Takes up to a block; `right` only in stereo. The samples may be reused once it resolves. */
  write(left: Int16Array, right?: Int16Array): Promise<void>;
  /** Resolves once the last frame is in the file. */
  finish(): Promise<void>;
  /** Stops whatever still runs. Harmless after `finish`. */
  dispose(): Promise<void>;
}

interface Output {
  fd: number;
  mono: boolean;
  signal: AbortSignal;
}

export async function startEncoder(choice: EncoderChoice, output: Output): Promise<Encoder> {
  const lame = choice === 'wasm' ? undefined : findProgram('lame');
  if (lame) return startLame(lame, output);
  if (choice === 'lame') throw new Error('lame is not on PATH');
  return startWasm(output);
}

function startLame(path: string, { fd, mono, signal }: Output): Encoder {
  const kHz = SAMPLE_RATE / 1000;
  // Plain stereo, because joint stereo lets one party's coding noise into the other's channel.
  const args = `--quiet -r -s ${kHz} --bitwidth 16 --signed --little-endian -m ${mono ? 'm' : 's'}
    -b ${BITRATE_KBPS} -q 7 --noreplaygain --resample ${kHz} -t - -`;
  const lame = new Program(path, args.split(/\s+/), fd, signal);
  const pairs = new Int32Array(BLOCK_SAMPLES);
  return {
    name: 'lame',
    write: (left, right) => lame.write(right ? interleave(left, right, pairs) : bytesOf(left)),
    finish: () => lame.finish(),
    dispose: () => lame.kill(),
  };
}

/** Two samples at a time: this loop is the only one that touches every sample of a plain call. */
function interleave(left: Int16Array, right: Int16Array, pairs: Int32Array): Uint8Array {
  const twos = left.length >> 1;
  const lefts = new Int32Array(left.buffer, left.byteOffset, twos);
  const rights = new Int32Array(right.buffer, right.byteOffset, twos);
  for (let i = 0; i < twos; i++) {
    const l = lefts[i] as number;
    const r = rights[i] as number;
    pairs[2 * i] = (l & 0xffff) | (r << 16);
    pairs[2 * i + 1] = (l >>> 16) | (r & ~0xffff);
  }
  const last = left.length - 1;
  pairs[last] = ((left[last] as number) & 0xffff) | ((right[last] as number) << 16);
  return new Uint8Array(pairs.buffer, 0, left.length * 4);
}

/** Kept for the thread's next merge, which would otherwise compile and warm up the code again. */
const idleWasm: WasmMediaEncoder<'audio/mpeg'>[] = [];

async function loadWasm(): Promise<WasmMediaEncoder<'audio/mpeg'>> {
  const { createEncoder } = await import('wasm-media-encoders');
  // The package's own loader goes through fetch(), which takes longer to load than a short call to encode.
  const binary = createRequire(import.meta.url).resolve('wasm-media-encoders/wasm/mp3');
  return createEncoder('audio/mpeg', readFileSync(binary));
}

async function startWasm({ fd, mono }: Output): Promise<Encoder> {
  const wasm = idleWasm.pop() ?? (await loadWasm());
  wasm.configure({
    channels: mono ? 1 : 2,
    sampleRate: SAMPLE_RATE,
    outputSampleRate: SAMPLE_RATE,
    bitrate: BITRATE_KBPS,
  });
  const floats = [new Float32Array(BLOCK_SAMPLES), new Float32Array(BLOCK_SAMPLES)] as const;
  const append = async (frames: Uint8Array) => {
    writeFileSync(fd, frames);
    // Nothing else here waits, and the order to abort arrives through the event loop.
    await nextTurn();
  };
  return {
    name: 'wasm',
    write: (left, right) =>
      append(wasm.encode([toFloats(left, floats[0]), ...(right ? [toFloats(right, floats[1])] : [])])),
    async finish() {
      await append(wasm.finalize());
      idleWasm.push(wasm);
    },
    dispose: () => Promise.resolve(),
  };
}

function toFloats(samples: Int16Array, floats: Float32Array): Float32Array {
  for (let i = 0; i < samples.length; i++) floats[i] = (samples[i] as number) / 32_768;
  return floats.subarray(0, samples.length);
}
