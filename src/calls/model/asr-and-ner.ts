import type { Attempt } from './attempts.js';

/** RFC 6076 sections 4.7 and 4.8. */
export const EFFECTIVE = [200, 480, 486, 600, 603];
export const INEFFECTIVE = [408, 500, 503, 504];

export const isRedirect = (code: number | null) => code !== null && code >= 300 && code < 400;

/** NER's question: did the network reach the called party? An attempt that we withdrew does not tell. */
export function deliveryOf({ sipCode, outcome }: Pick<Attempt, 'sipCode' | 'outcome'>) {
  if (outcome === 'cancelled' || isRedirect(sipCode)) return 'unknown';
  if (outcome === 'answered') return 'delivered';
  return (sipCode === null ? outcome !== 'failed' : EFFECTIVE.includes(sipCode)) ? 'delivered' : 'lost';
}
