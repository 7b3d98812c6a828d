import { sha256 } from '../lib/digest.js';
import { RecordingError } from './errors.js';

/** A bulk action goes ahead only for as many calls as the person has confirmed, if they gave a number. */
export function requireExpected(expected: number | undefined, matching: number): void {
  if (expected === undefined || expected === matching) return;
  const found = matching === 1 ? '1 call matches' : `${matching} calls match`;
  throw new RecordingError('unexpected_count', `${found} now, not ${expected}. Nothing was changed.`);
}

/** A count stays the same when one call takes another's place, and this does not. */
export const fingerprintOf = (...lists: string[][]) => sha256(JSON.stringify(lists));

export function requireFingerprint(given: string | undefined, now: string): void {
  if (given === undefined || given === now) return;
  throw new RecordingError(
    'unexpected_count',
    'Other calls match now than in the preview. Nothing was changed.',
  );
}
