import { setImmediate as nextTurn } from 'node:timers/promises';
import type { TimeRange } from '../calls/model/scan.js';
import { ByteReader } from './byte-reader.js';
import { ID3_HEADER_BYTES, MAX_ID3_BYTES, readId3Length, readId3Waveform, WAVEFORM_AT } from './id3.js';
import {
  ENCODER_DELAY,
  FRAME_BYTES,
  FRAME_OPENING,
  FRAME_SAMPLES,
  HEADER_BYTES,
  isMono,
  mainDataAt,
  readInfoFrame,
} from './info-frame.js';
import { SAMPLE_RATE, toMs } from './pcm.js';
import { COLUMNS, columnsOver } from './peak-meter.js';

/** What a player drops from the start: the encoder's delay, and that of the filter banks. */
const PLAYER_DELAY = ENCODER_DELAY + 529;
/** The samples that one frame has a part in: two granules of MDCT, spread by a 512-tap filter bank. */
const FRAME_REACH = 2 * FRAME_SAMPLES + 480;
/** The encoder picks a frame's window and step sizes by listening to its neighbours, so those go too. */
const GUARD = FRAME_SAMPLES;
/** Audio further than this from a redacted time range decodes exactly as it did before. */
export const REDACTION_MARGIN_MS = toMs(FRAME_REACH + GUARD);

const FRAMES_A_TURN = 256;
/** The header's bits for mid/side coding, which the encoder chooses by the sound. */
const MODE_EXTENSION = 0x30;

const notOurs = (why: string) => new Error(`not an MP3 as callreel writes it: ${why}`);

/**
 * Streams an MP3 of ours with some time ranges erased, at the same length. Nothing is decoded: the frames that
 * hold any of them become empty ones. A time range may run past the end. A damaged file may be found
 * out only at its last byte, so keep the output only once the generator has finished.
 */
export async function* redactMp3(
  source: AsyncIterable<Buffer>,
  ranges: readonly TimeRange[],
  durationMs: number,
): AsyncGenerator<Buffer> {
  const reader = new ByteReader(source);
  try {
    const { tag, info, samples, frames, mono } = await readHead(reader);
    if (!(Math.abs(toMs(samples) - durationMs) <= 1)) {
      throw new Error(`the MP3 lasts ${toMs(samples)} ms, not ${durationMs} ms`);
    }
    const spans = ranges.map(({ fromMs, toMs }) => {
      if (!(fromMs >= 0 && fromMs < Math.min(toMs, durationMs)))
        throw new RangeError(`${fromMs} to ${toMs} ms is not a time range of ${durationMs} ms`);
      return { from: Math.floor((fromMs * SAMPLE_RATE) / 1000), to: Math.ceil((toMs * SAMPLE_RATE) / 1000) };
    });

    if (readId3Waveform(tag)) {
      for (const column of spans.flatMap(({ from, to }) => columnsOver(from, to, samples))) {
        tag[WAVEFORM_AT + column] = tag[WAVEFORM_AT + COLUMNS + column] = 0;
      }
    }
    yield Buffer.concat([tag, info]);
    yield* eraseFrames(reader, { frames, mono }, (index) => {
      const start = index * FRAME_SAMPLES - PLAYER_DELAY;
      return spans.some(({ from, to }) => start < to + GUARD && start + FRAME_REACH > from - GUARD);
    });
  } finally {
    await reader.close();
  }
}

/** The Info frame's checksum covers only that frame, and it has none of the audio, so it stays as it is. */
async function readHead(reader: ByteReader) {
  const header = await reader.read(ID3_HEADER_BYTES);
  const length = readId3Length(header);
  if (length === undefined || length > MAX_ID3_BYTES) throw notOurs('it does not start with our ID3 tag');
  const tag = Buffer.concat([header, await reader.read(length - ID3_HEADER_BYTES)]);
  const info = await reader.read(FRAME_BYTES);
  if (info.length < FRAME_BYTES) throw notOurs('it is cut short');
  const stream = readInfoFrame(info);
  if (!stream) throw notOurs('our Info frame does not follow the tag');
  return { tag, info, ...stream };
}

/**
 * A frame's data begins up to 255 bytes early, in the bit reservoir at the end of the frame before. That is
 * less than a frame has room for, so each frame is shared by two at most, and only one need be held back.
 */
async function* eraseFrames(
  reader: ByteReader,
  { frames, mono }: { frames: number; mono: boolean },
  erases: (index: number) => boolean,
): AsyncGenerator<Buffer> {
  let held: Buffer = Buffer.alloc(0);
  for (let index = 0; index < frames;) {
    const wanted = Math.min(FRAMES_A_TURN, frames - index) * FRAME_BYTES;
    const batch = Buffer.concat([held, await reader.read(wanted)]);
    if (batch.length < held.length + wanted) throw notOurs('it is cut short');

    for (let at = held.length; at < batch.length; at += FRAME_BYTES, index++) {
      const frame = batch.subarray(at, at + FRAME_BYTES);
      if (!FRAME_OPENING.every((byte, i) => frame[i] === byte) || isMono(frame) !== mono) {
        throw notOurs(`frame ${index + 1} is damaged`);
      }
      const dataStart = at - frame.readUInt8(HEADER_BYTES);
      if (dataStart < 0) throw notOurs('its first frame is missing');
      if (index > 0 && erases(index - 1)) batch.fill(0, at - FRAME_BYTES + mainDataAt(mono), dataStart);
      if (erases(index)) {
        batch.fill(0, dataStart, at);
        frame.writeUInt8(frame.readUInt8(3) & ~MODE_EXTENSION, 3);
        frame.fill(0, HEADER_BYTES, mainDataAt(mono));
      }
    }
    held = batch.subarray(-FRAME_BYTES);
    yield batch.subarray(0, -FRAME_BYTES);
    // A source that is already in memory would never let the event loop run.
    await nextTurn();
  }
  if ((await reader.read(1)).length > 0) throw notOurs('something follows its last frame');
  yield erases(frames - 1) ? held.fill(0, mainDataAt(mono)) : held;
}
