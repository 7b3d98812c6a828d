import { FILE_HEADERS_ONLY, type StructuredPatchHunk, formatPatch } from 'diff';
import type { FileEdit } from './plan.js';

const CONTEXT_LINES = 3;

/** The edit as `patch` takes it. The changed lines are known, and a search for them would cost their number squared. */
export function unifiedDiff({ file, source, lines }: FileEdit): Buffer {
  const old = source.replace(/\n$/, '').split('\n');
  const ranges: { first: number; last: number }[] = [];
  for (const line of [...lines.keys()].sort((a, b) => a - b)) {
    const [first, last] = [Math.max(1, line - CONTEXT_LINES), Math.min(old.length, line + CONTEXT_LINES)];
    const previous = ranges.at(-1);
    if (previous && first <= previous.last + 1) previous.last = last;
    else ranges.push({ first, last });
  }
  const hunks = ranges.map(({ first, last }): StructuredPatchHunk => {
    const shown = old.slice(first - 1, last).flatMap((raw, index) => {
      const edited = lines.get(first + index);
      const isUnended = first + index === old.length && !source.endsWith('\n');
      const versions = edited === undefined ? [` ${raw}`] : [`-${raw}`, `+${edited}`];
      return versions.flatMap((text) => (isUnended ? [text, '\\ No newline at end of file'] : text));
    });
    const count = last - first + 1;
    return { oldStart: first, oldLines: count, newStart: first, newLines: count, lines: shown };
  });
  const patch = { oldFileName: file, newFileName: file, oldHeader: undefined, newHeader: undefined, hunks };
  return Buffer.from(formatPatch(patch, FILE_HEADERS_ONLY), 'latin1');
}
