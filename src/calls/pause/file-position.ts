/**
 * Where a moment lies in a segment's files. Their length is not clock time. Asterisk writes nothing while neither side
 * sends audio, so a file can grow too slowly. When RTP comes in bunches, it pads the late side with zeros and then writes
 * that side's audio all the same, so a file can grow up to twice too fast.
 */
import { SIDES, type Side } from '../model/channels.js';
import type { Interval } from '../model/intervals.js';
import type { FactOf } from '../model/record.js';
import { TIMINGS } from './timings.js';

/** A segment as it lies in the spool. */
export interface SegmentOnDisk {
  step: number;
  /** Of its shorter side. */
  lengthMs: number;
  /** When the last of it was written. Null if the files' times are not Asterisk's, as in a copy of the spool. */
  writtenAt: number | null;
  /** The short runs of zeros in this part of one side's file, in order. They may have taken no time to write. */
  paddingIn(side: Side, part: Interval): Interval[];
}

const FASTEST_GROWTH = 2;
/** Asterisk keeps up to 32 KB of each file in memory. */
const UNFLUSHED_MS = 2048;
/** So near the end of a file, its start adds nothing that is worth reading the whole file for. */
const NEAR_END_MS = 1000;

export class FilePosition {
  /** `time` is from the first sample to the last, and `sizes` say how much was on disk at some moments. */
  constructor(
    private readonly segment: SegmentOnDisk,
    private readonly time: Interval,
    private readonly sizes: readonly FactOf<'size'>[],
  ) {}

  /** Everything before this place was written before that moment. */
  before(at: number): number {
    const onDisk = this.sizes.map((size) => size.ms - FASTEST_GROWTH * Math.max(0, size.at - at));
    const fromEnd = this.#fromEnd(at);
    const isSure = this.time.to - at < NEAR_END_MS || at - this.time.from >= fromEnd;
    return Math.max(
      0,
      ...onDisk,
      (isSure ? fromEnd : Math.min(fromEnd, this.#fromStart(at))) - TIMINGS.editMargin,
    );
  }

  /** Everything after this place was written after that moment. */
  after(at: number): number {
    const limits = this.sizes.flatMap((size) => (size.at >= at ? size.ms + UNFLUSHED_MS : []));
    return Math.min(...limits, Math.max(this.#fromStart(at), this.#fromEnd(at))) + TIMINGS.editMargin;
  }

  /** Neither side can have more audio of its own than the time that has passed. Only its padding comes on top. */
  #fromStart(at: number): number {
    const elapsed = Math.max(0, at - this.time.from);
    const part = { from: 0, to: FASTEST_GROWTH * elapsed };
    const places = SIDES.map((side) =>
      this.segment
        .paddingIn(side, part)
        .reduce((ms, { from, to }) => (from <= ms ? ms + to - from : ms), elapsed),
    );
    return Math.min(...places, part.to);
  }

  #fromEnd(at: number): number {
    const [left, { lengthMs }] = [Math.max(0, this.time.to - at), this.segment];
    const part = { from: lengthMs - FASTEST_GROWTH * left, to: lengthMs };
    const places = SIDES.map((side) =>
      this.segment
        .paddingIn(side, part)
        .reduceRight((ms, { from, to }) => (to >= ms ? ms - (to - from) : ms), lengthMs - left),
    );
    return Math.max(...places, part.from);
  }
}
