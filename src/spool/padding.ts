import fs from 'node:fs';
import { type Interval, PACKET_MS } from '../calls/model/intervals.js';

const SAMPLES_PER_MS = 8;
/** A resampler blurs the ends of a packet of zeros, so half of one counts. */
const SHORTEST_RUN = (PACKET_MS / 2) * SAMPLES_PER_MS;
/** Asterisk throws away audio that is later than this, so a longer run is never made up for. */
const LONGEST_PADDING_MS = 500;

const block = new Int16Array(1 << 16);

/** The short runs of zeros that touch this part of a segment's file, each as a whole number of packets. */
export function paddingIn(file: string, part: Interval): Interval[] {
  // From further out, so that the end of a long silence does not pass for a short one.
  const first = Math.floor(Math.max(0, part.from - LONGEST_PADDING_MS - PACKET_MS) * SAMPLES_PER_MS);
  const last = (part.to + LONGEST_PADDING_MS + PACKET_MS) * SAMPLES_PER_MS;
  const runs: Interval[] = [];
  let zeros = 0;
  const endRun = (at: number) => {
    const ms = Math.ceil(zeros / SAMPLES_PER_MS / PACKET_MS - 0.1) * PACKET_MS;
    if (zeros >= SHORTEST_RUN && ms <= LONGEST_PADDING_MS)
      runs.push({ from: at / SAMPLES_PER_MS - ms, to: at / SAMPLES_PER_MS });
    zeros = 0;
  };

  const descriptor = fs.openSync(file, 'r');
  try {
    let at = first;
    for (let count = 1; count > 0 && at < last; at += count) {
      const wanted = Math.min(block.length, Math.ceil(last - at));
      count = fs.readSync(descriptor, block, 0, 2 * wanted, 2 * at) >> 1;
      for (let index = 0; index < count; index++) {
        if (block[index] === 0) zeros++;
        else if (zeros > 0) endRun(at + index);
      }
    }
    endRun(at);
  } finally {
    fs.closeSync(descriptor);
  }
  return runs.filter(({ from, to }) => to > part.from && from < part.to);
}
