/** Milliseconds. `to` is Infinity while it lasts. */
export interface Interval {
  from: number;
  to: number;
}

export const isOpen = ({ to }: Interval) => to === Infinity;

export const PACKET_MS = 20;
/** Less missing audio than this is not reported. */
export const NOTICEABLE_MS = 1000;
/** What a resume or a rollover may take. Gaps no longer than this do not count as missing audio. */
export const SEGMENT_GAP_MS = 300;

export const sum = (values: readonly number[]) => values.reduce((total, value) => total + value, 0);

export const lengthOf = (intervals: readonly Interval[]) => sum(intervals.map(({ from, to }) => to - from));

/** The parts of the intervals that lie within these bounds. Each keeps its other fields. */
export function clip<Each extends Interval>(intervals: readonly Each[], bounds: Interval): Each[] {
  return intervals
    .map((each) => ({ ...each, from: Math.max(each.from, bounds.from), to: Math.min(each.to, bounds.to) }))
    .filter(({ from, to }) => from < to);
}

export const seconds = (ms: number) => `${Math.max(1, Math.round(ms / 1000))} s`;

/** What is left of the intervals once the others are taken out of them. */
export function without(intervals: readonly Interval[], others: readonly Interval[]): Interval[] {
  let left = intervals.filter(({ from, to }) => from < to);
  for (const other of others.filter(({ from, to }) => from < to)) {
    left = left
      .flatMap(({ from, to }) => [
        { from, to: Math.min(to, other.from) },
        { from: Math.max(from, other.to), to },
      ])
      .filter(({ from, to }) => from < to);
  }
  return left;
}

/** The same time in as few intervals as can hold it, earliest first. Each keeps the other fields of its first part. */
export function union<Each extends Interval>(intervals: readonly Each[]): Each[] {
  const merged: Each[] = [];
  for (const each of intervals.filter(({ from, to }) => from < to).sort((a, b) => a.from - b.from)) {
    const last = merged.at(-1);
    if (last && each.from <= last.to) last.to = Math.max(last.to, each.to);
    else merged.push({ ...each });
  }
  return merged;
}
