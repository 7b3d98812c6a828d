import { type Deliveries, deliveryOf, isFailing } from '../calls/model/asr-and-ner.js';
import type { Attempt } from '../calls/model/attempts.js';
import { describeCode } from '../calls/model/sip-codes.js';

const WINDOW_MS = 15 * 60_000;
const WINDOW_ATTEMPTS = 50;
/** So many in a row show that a carrier is back, whatever came before them. */
const GOOD_RUN = 5;

export interface CarrierAttempt extends Pick<Attempt, 'sipCode' | 'outcome' | 'cause'> {
  /** When its call began. */
  at: number;
  number: string;
}

const gotThrough = (attempt: CarrierAttempt) => deliveryOf(attempt) === 'delivered';

const deliveriesOf = (attempts: CarrierAttempt[]): Deliveries => ({
  delivered: attempts.filter(gotThrough).length,
  lost: attempts.filter((attempt) => !gotThrough(attempt)).length,
  unreached: attempts.filter(({ cause }) => cause).length,
});

/** To dial a wrong number again says nothing new of the carrier. */
const isRedial = ({ sipCode, number }: CarrierAttempt, earlier: CarrierAttempt[]) =>
  sipCode !== null &&
  describeCode(sipCode).kind === 'number' &&
  earlier.some((other) => other.sipCode === sipCode && other.number === number);

/**
 * Replays a carrier's attempts, oldest first. Returns the latest of them if they leave it failing. Only a lost attempt
 * makes it fail, and only one that gets through ends that, so the passing of time changes nothing.
 */
export function failureIn(attempts: CarrierAttempt[]): CarrierAttempt[] | undefined {
  let window: CarrierAttempt[] = [];
  let failing = false;
  for (const attempt of attempts) {
    if (deliveryOf(attempt) === 'unknown' || isRedial(attempt, window)) continue;
    const isGood = gotThrough(attempt);
    // An unbroken run of losses stays, however far apart they are.
    const lastOld = window.findLastIndex(
      (old) => attempt.at - old.at > WINDOW_MS && (isGood || gotThrough(old)),
    );
    window = [...window.slice(lastOld + 1), attempt].slice(-WINDOW_ATTEMPTS);
    const looksBad = isFailing(deliveriesOf(window));
    if (!isGood) failing ||= looksBad;
    else if (failing && (!looksBad || window.slice(-GOOD_RUN).every(gotThrough))) {
      failing = false;
      window = window.filter(gotThrough);
    }
  }
  return failing ? window : undefined;
}
