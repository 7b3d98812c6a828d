import { RecordingError } from './errors.js';

/** A bulk action goes ahead only for as many calls as the person has confirmed, if they gave a number. */
export function requireExpected(expected: number | undefined, matching: number): void {
  if (expected === undefined || expected === matching) return;
  const found = matching === 1 ? '1 call matches' : `${matching} calls match`;
  throw new RecordingError('unexpected_count', `${found} now, not ${expected}. Nothing was changed.`);
}
