import { without } from './intervals.js';
import type { Finding, Review, Scan, TimeRange } from './scan.js';

/** Notes the decision on the chosen findings. The scan is `reviewed` once none is left open. */
export function withDecision(scan: Scan, chosen: readonly number[], decision: Review): Scan {
  const findings = scan.findings.map((each, index) =>
    chosen.includes(index) ? { ...each, review: decision } : each,
  );
  if (findings.some(({ review }) => !review)) return { ...scan, findings };
  const action = findings.some(({ review }) => review?.action === 'redact') ? 'redact' : decision.action;
  return { ...scan, state: 'reviewed', findings, review: { ...decision, action } };
}

/** The indexes of the findings that await a decision. */
export const openFindings = ({ state, findings }: Scan): number[] =>
  state === 'flagged' ? findings.flatMap(({ review }, index) => (review ? [] : index)) : [];

/** A finding's margin may reach past the end of the recording. */
export function isSilenced({ fromMs, toMs }: Finding, silenced: readonly TimeRange[], durationMs: number) {
  const intervals = silenced.map((each) => ({ from: each.fromMs, to: each.toMs }));
  return without([{ from: fromMs, to: Math.min(toMs, durationMs) }], intervals).length === 0;
}
