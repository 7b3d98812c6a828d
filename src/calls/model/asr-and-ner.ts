import type { Attempt, Outcome } from './attempts.js';

/** Attempts that ended in the same way. */
export interface Ending {
  isSip: boolean;
  sipCode: number | null;
  outcome: Outcome;
  attempts: number;
}

/** RFC 6076 sections 4.7 and 4.8. */
export const EFFECTIVE = [200, 480, 486, 600, 603];
const INEFFECTIVE = [408, 500, 503, 504];

const isRedirect = (code: number | null) => code !== null && code >= 300 && code < 400;

/** NER's question: did the network reach the called party? An attempt that we withdrew does not tell. */
export function deliveryOf({ sipCode, outcome }: Pick<Attempt, 'sipCode' | 'outcome'>) {
  if (outcome === 'cancelled' || isRedirect(sipCode)) return 'unknown';
  if (outcome === 'answered') return 'delivered';
  return (sipCode === null ? outcome !== 'failed' : EFFECTIVE.includes(sipCode)) ? 'delivered' : 'lost';
}

const ratio = (part: number, whole: number) => (whole > 0 ? part / whole : null);

/** Computes ASR and NER over all attempts, and SER, SEER and ISA over those that were made by SIP. */
export class AttemptRatios {
  #attempts = 0;
  #answered = 0;
  readonly #deliveries = { delivered: 0, lost: 0, unknown: 0 };
  readonly #sip = { invites: 0, redirects: 0, established: 0, effective: 0, ineffective: 0 };

  add(ending: Ending): void {
    const { attempts, isSip, sipCode, outcome } = ending;
    this.#attempts += attempts;
    if (outcome === 'answered') this.#answered += attempts;
    this.#deliveries[deliveryOf(ending)] += attempts;
    if (!isSip) return;
    this.#sip.invites += attempts;
    if (sipCode === null) return;
    if (isRedirect(sipCode)) this.#sip.redirects += attempts;
    if (sipCode === 200) this.#sip.established += attempts;
    if (EFFECTIVE.includes(sipCode)) this.#sip.effective += attempts;
    if (INEFFECTIVE.includes(sipCode)) this.#sip.ineffective += attempts;
  }

  /** A ratio is null with nothing to divide by. */
  totals() {
    const { delivered, lost } = this.#deliveries;
    const { invites, redirects, established, effective, ineffective } = this.#sip;
    return {
      attempts: this.#attempts,
      answered: this.#answered,
      asr: ratio(this.#answered, this.#attempts),
      ner: ratio(delivered, delivered + lost),
      ser: ratio(established, invites - redirects),
      seer: ratio(effective, invites - redirects),
      isa: ratio(ineffective, invites),
    };
  }
}

/** Attempts that tell about an endpoint. `unreached` are those of the lost that it never responded to. */
export interface Deliveries {
  delivered: number;
  lost: number;
  unreached: number;
}

/** Fewer refusals than this are bad luck, whatever their share. */
export const LEAST_LOST = 3;
export const FAILING_NER = 0.8;

/** Nothing got through, and not for bad luck: the far end is not there. One attempt is enough to show that. */
export const isDead = ({ delivered, unreached }: Deliveries) => delivered === 0 && unreached > 0;

export function isFailing(deliveries: Deliveries): boolean {
  const { delivered, lost } = deliveries;
  return isDead(deliveries) || (lost >= LEAST_LOST && delivered / (delivered + lost) < FAILING_NER);
}
