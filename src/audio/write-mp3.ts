import { createHash } from 'node:crypto';
import { closeSync, fstatSync, openSync, readSync, writeFileSync, writeSync } from 'node:fs';
import { startEncoder, type EncoderChoice } from './encoders.js';
import { wrapFileError, FileError } from '../lib/errors.js';
import { id3Tag, WAVEFORM_AT } from './id3.js';
import { FRAME_BYTES, infoFrame } from './info-frame.js';
import { Mixer } from './mixer.js';
import { publish } from '../lib/atomic-file.js';
import { toMs } from './pcm.js';
import type { MergePlan, MergeResult } from './plan.js';
import { holdsAudio, lengthMs, probePlan, type ProbedPiece } from './probe-plan.js';

export interface Mp3Order {
  plan: MergePlan;
  outFile: string;
  /** Built here, then renamed. Whoever gave the order removes it after a failure, which may be this thread's death. */
  partFile: string;
  encoder: EncoderChoice;
  /** A call shorter than this goes to the npm encoder, which needs no new process. */
  inProcessBelowMs?: number;
}

/** The whole of one merge. It blocks on the disk and the CPU, so it belongs on a thread of its own. */
export async function writeMp3(order: Mp3Order, signal: AbortSignal): Promise<MergeResult | null> {
  let fd: number | undefined;
  try {
    const pieces = probePlan(order.plan);
    if (!pieces.some(holdsAudio)) return null;

    fd = openSync(order.partFile, 'wx+', 0o640);
    const result = await encode(fd, pieces, order, signal).catch(explainedBy(fd));
    signal.throwIfAborted();
    await publish(order.partFile, order.outFile);
    return result;
  } catch (error) {
    throw wrapFileError('write', order.outFile, error);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

async function encode(
  fd: number,
  pieces: ProbedPiece[],
  order: Mp3Order,
  signal: AbortSignal,
): Promise<MergeResult> {
  const { gap, tags, mono = false, silenceDtmf = false } = order.plan;
  const tag = id3Tag(tags);
  writeFileSync(fd, Buffer.concat([tag, Buffer.alloc(FRAME_BYTES)]));

  const choice = lengthMs(pieces, gap) < (order.inProcessBelowMs ?? 0) ? 'wasm' : order.encoder;
  const encoder = await startEncoder(choice, { fd, mono, signal });
  const mixer = new Mixer(encoder, { gap, mono, silenceDtmf, signal });
  const placed = [];
  try {
    for (const piece of pieces) placed.push(await mixer.add(piece));
    await mixer.finish();
    await encoder.finish();
  } finally {
    await encoder.dispose();
  }

  const bytes = fstatSync(fd).size;
  const info = infoFrame({ samples: mixer.position, encodedBytes: bytes - tag.length - FRAME_BYTES, mono });
  writeSync(fd, info, 0, info.length, tag.length);
  const waveform = Buffer.concat([mixer.peaks.left.finish(), mixer.peaks.right.finish()]);
  writeSync(fd, waveform, 0, waveform.length, WAVEFORM_AT);
  return {
    durationMs: toMs(mixer.position),
    bytes,
    sha256: sha256Of(fd),
    encoder: encoder.name,
    dtmfSilencedMs: mixer.dtmfSilencedMs,
    pieces: placed,
  };
}

/** lame does not say why a write failed. One of our own, to the doomed file, throws the real cause. */
const explainedBy = (fd: number) => (error: unknown) => {
  if (!(error instanceof FileError)) writeFileSync(fd, Buffer.alloc(65_536));
  throw error;
};

function sha256Of(fd: number): string {
  const hash = createHash('sha256');
  const buffer = Buffer.allocUnsafe(65_536);
  for (let position = 0, count; (count = readSync(fd, buffer, { position })) > 0; position += count) {
    hash.update(buffer.subarray(0, count));
  }
  return hash.digest('hex');
}
