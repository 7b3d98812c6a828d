import { giveWayToCalls } from '../lib/priority.js';
import { chunksFrom, decodeMp3, type Mp3Task } from './decode-mp3.js';
import { hasConstantBitrate } from './foreign-mp3.js';
import { COLUMNS, levelOf } from './peak-meter.js';

/** A waveform is not audited as a play, so it must stay far too coarse to be listened to. */
const SHORTEST_COLUMN_MS = 20;
const MOST_COLUMNS = 100_000;

export interface MeasureTask extends Mp3Task {
  durationMs: number;
  isForeign: boolean;
  fine: boolean;
}

export interface Measured {
  left: number[];
  right: number[];
  constantBitrate?: boolean;
}

/** Raises each column's peak to that of its samples. It looks at every one, so that no short sound is missed. */
function addPeaks(peaks: Float32Array, samples: Float32Array, position: number, samplesAColumn: number) {
  for (let i = 0; i < samples.length; i++) {
    const column = Math.min(peaks.length - 1, Math.floor((position + i) / samplesAColumn));
    const size = Math.abs(samples[i] as number);
    if (size > (peaks[column] as number)) peaks[column] = size;
  }
}

function levelsOf(peaks: Float32Array, columns: number): number[] {
  const step = peaks.length / columns;
  return Array.from({ length: columns }, (_, column) =>
    levelOf(Math.max(...peaks.subarray(Math.floor(column * step), Math.ceil((column + 1) * step)))),
  );
}

/** The entry point of a measuring thread. */
export default async function measure({
  source,
  durationMs,
  isForeign,
  fine,
}: MeasureTask): Promise<Measured> {
  giveWayToCalls();
  const count = Math.min(MOST_COLUMNS, Math.ceil(durationMs / SHORTEST_COLUMN_MS));
  const peaks = [new Float32Array(count), new Float32Array(count)] as const;
  const kept: Uint8Array[] = [];
  async function* chunks() {
    for await (const chunk of chunksFrom(source)) {
      if (fine && isForeign) kept.push(chunk);
      yield chunk;
    }
  }
  let position = 0;
  for await (const { channelData, samplesDecoded, sampleRate } of decodeMp3(chunks())) {
    const samplesAColumn = (sampleRate * durationMs) / 1000 / count;
    channelData.forEach((samples, side) => addPeaks(peaks[side ? 1 : 0], samples, position, samplesAColumn));
    position += samplesDecoded;
  }
  const columns = fine ? count : COLUMNS;
  return {
    left: levelsOf(peaks[0], columns),
    right: levelsOf(peaks[1], columns),
    ...(fine && { constantBitrate: !isForeign || hasConstantBitrate(Buffer.concat(kept)) }),
  };
}
