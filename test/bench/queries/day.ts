import type { Attempt } from '../../../src/calls/attempt.js';
import type { Call } from '../../../src/calls/call.js';
import { seededRandom } from '../../lab/random.js';

/** A million a year. */
export const CALLS_A_DAY = 2740;
export const DAY_MS = 86_400_000;
export const MODEL_DAY = '2000-01-01';
/** Ends each outside number, for a copy of the day to replace, so that no two days share one. */
export const SERIAL = '####';

/** The oldest tenth of the history differs, so that some filters held together often, but only long ago. */
export const TODAY = {
  mainNumber: '02079460000',
  /** The caller's number of every outbound call but those to +33. */
  mainCaller: '+442079460001',
  /** An eighth of the outbound calls go here. */
  busyCountry: '+12',
  /** These share the outbound calls but those to +33, which carrier-c takes. */
  carriers: ['carrier-a', 'carrier-b'],
};
export const FORMERLY: typeof TODAY = {
  mainNumber: '+442079460000',
  mainCaller: '150',
  busyCountry: '+77',
  carriers: ['retired', 'retired', 'carrier-c', 'carrier-a'],
};

type Result = [sipCode: number | null, outcome: Attempt['outcome']];

const QUIETER_COUNTRIES = ['+33', '+49', '+34', '+39', '+31', '+35', '+61', '+91', '+81', '+55'];
const REFUSALS: Result[] = [
  [486, 'busy'],
  [null, 'no-answer'],
  [503, 'failed'],
  [null, 'cancelled'],
  [480, 'no-answer'],
  [404, 'rejected'],
  [603, 'rejected'],
  [408, 'no-answer'],
  [500, 'failed'],
  [302, 'rejected'],
];

const iso = (at: number) => new Date(at).toISOString();

/** A day of a call centre with 100 agents. */
export function modelDay({ mainNumber, mainCaller, busyCountry, carriers }: typeof TODAY): Call[] {
  const countries = ['+44', busyCountry, ...QUIETER_COUNTRIES];
  const random = seededRandom(2740);
  const upTo = (count: number) => Math.floor(random() * count);
  const often = <Value>(values: Value[]) => values[Math.floor(random() ** 2.5 * values.length)];
  const result = (): Result => (random() < 0.6 ? [200, 'answered'] : often(REFUSALS));
  const media = () => ({
    lossRatio: upTo(200) / 10_000,
    jitterMs: upTo(300) / 10,
    rttMs: 10 + upTo(900) / 10,
    mosEstimate: (380 + upTo(60)) / 100,
  });

  return Array.from({ length: CALLS_A_DAY }, (_, index) => {
    const at = Date.parse(MODEL_DAY) + index * 31_000 + upTo(31_000);
    const [startedAt, answeredAt, endedAt] = [at, at + 8000, at + 10_000 + upTo(360_000)].map(iso);
    const isInbound = random() < 0.4;
    const outside = `${often(countries)}${10_000 + upTo(90_000)}${SERIAL}`;
    const agent = () => `agent-${upTo(100)}`;
    const carrier = () => (outside.startsWith('+33') ? 'carrier-c' : carriers[upTo(carriers.length)]);

    // A ring group's fork, or a second try after a server's error.
    const results = [result()];
    if (isInbound && random() < 0.7) results.unshift([null, 'cancelled']);
    if (!isInbound && results[0][1] === 'failed') results.push(result());
    const isAnswered = results.at(-1)[1] === 'answered';
    return {
      id: `${startedAt.replace(/[-:]|\.\d+/g, '')}-${String(index).padStart(16, '0')}`,
      direction: isInbound ? 'inbound' : 'outbound',
      state: 'ended',
      tags: isInbound && index % 2 === 0 ? ['sales'] : [],
      from: {
        number: isInbound ? outside : outside.startsWith('+33') ? String(140 + upTo(20)) : mainCaller,
        name: 'Ada Lovelace',
      },
      to: { number: isInbound ? mainNumber : outside },
      startedAt,
      answeredAt: isAnswered ? answeredAt : null,
      endedAt,
      media: isAnswered ? media() : null,
      attempts: results.map(([sipCode, outcome]) => ({
        endpoint: isInbound ? agent() : carrier(),
        technology: 'PJSIP',
        sipCode,
        sipReason: sipCode && 'Some Reason',
        q850: 16,
        pddMs: 100 + Math.floor(random() ** 2 * 6000),
        outcome,
        startedAt,
        answeredAt: outcome === 'answered' ? answeredAt : null,
        endedAt,
        media: outcome === 'answered' ? media() : null,
      })),
      recording: {
        state: 'merging',
        durationMs: null,
        sha256: null,
        pauses: [],
        interrupted: false,
        suspect: null,
        failure: null,
      },
    };
  });
}
