import type { Interval } from './pauses.js';
import { type CallRecord, factsOf } from './record.js';

/** The times on telephone hold. `to` is Infinity while one lasts, and for good if the app did not see its end. */
export function holdsOf(record: CallRecord): (Interval & { isSkipped: boolean })[] {
  const ends = factsOf(record, 'unheld');
  return factsOf(record, 'held').map(({ since }) => {
    const end = ends.find((each) => each.since === since);
    return { from: since, to: end?.at ?? Infinity, isSkipped: end?.isSkipped ?? false };
  });
}

export const skippedHolds = (record: CallRecord): Interval[] =>
  holdsOf(record).filter(({ isSkipped }) => isSkipped);
