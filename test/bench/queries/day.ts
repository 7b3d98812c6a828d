import type { Attempt } from '../../../src/calls/model/attempts.js';
import type { Call } from '../../../src/calls/call.js';
import { seededRandom } from '../../lab/random.js';

export const DAY_MS = 86_400_000;
export const MAIN_NUMBER = '02079460000';
/** The caller's number of every outbound call. */
export const MAIN_CALLER = '+442079460001';

type Result = [sipCode: number | null, outcome: Attempt['outcome']];

const COUNTRIES = ['+44', '+1', '+33', '+49', '+34', '+39', '+31', '+353', '+61', '+91', '+81', '+55'];
const QUEUES = ['sales', 'support', 'billing', 'returns', 'vip'];
const SYLLABLES =
  'an bel cor da el fin gar ho is jo ka lo mar nor ol pe qui ros sa tor ul vi wen ya zel'.split(' ');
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

/** One day of a call centre with 200 agents. The same `start` gives the same calls. */
export function* callsOfDay(start: number, count: number): Generator<Call> {
  const random = seededRandom(Math.floor(start / DAY_MS));
  const upTo = (limit: number) => Math.floor(random() * limit);
  const often = <Value>(values: Value[]) => values[Math.floor(random() ** 2.5 * values.length)];
  const hex = (length: number) => Array.from({ length }, () => upTo(16).toString(16)).join('');
  const word = (length: number) => Array.from({ length }, () => SYLLABLES[upTo(SYLLABLES.length)]).join('');
  const result = (): Result => (random() < 0.6 ? [200, 'answered'] : often(REFUSALS));
  const media = () => ({
    lossRatio: upTo(200) / 10_000,
    jitterMs: upTo(300) / 10,
    rttMs: 10 + upTo(900) / 10,
    mosEstimate: (380 + upTo(60)) / 100,
  });

  for (let index = 0; index < count; index++) {
    const at = start + Math.floor(((index + random()) * DAY_MS) / count);
    const [startedAt, answeredAt, endedAt] = [at, at + 8000, at + 10_000 + upTo(360_000)].map(iso);
    const isInbound = random() < 0.4;
    const outside = `${often(COUNTRIES)}${2_000_000_000 + upTo(1_000_000_000)}`;
    const agent = () => `agent-${upTo(200)}`;
    const carrier = () => (outside.startsWith('+33') ? 'carrier-c' : ['carrier-a', 'carrier-b'][upTo(2)]);

    // A ring group's fork, or a second try after a server's error.
    const results = [result()];
    if (isInbound && random() < 0.7) results.unshift([null, 'cancelled']);
    if (!isInbound && results[0][1] === 'failed') results.push(result());
    const isAnswered = results.at(-1)[1] === 'answered';
    const attempts = results.map(([sipCode, outcome]) => ({
      endpoint: isInbound ? agent() : carrier(),
      technology: 'PJSIP',
      sipCode,
      sipReason: sipCode && 'Some Reason',
      q850: 16,
      pddMs: 100 + Math.floor(random() ** 2 * 6000),
      outcome,
      cause: null,
      startedAt,
      answeredAt: outcome === 'answered' ? answeredAt : null,
      endedAt,
      media: outcome === 'answered' ? media() : null,
    }));
    const uniqueids = [0, ...results].map((_, leg) => `${Math.floor(at / 1000)}.${4 * index + leg}`);
    const sipCallIds = uniqueids.map(() => [8, 4, 4, 4, 12].map(hex).join('-'));
    yield {
      id: `${startedAt.replace(/[-:]|\.\d+/g, '')}-${hex(16)}`,
      direction: isInbound ? 'inbound' : 'outbound',
      state: 'ended',
      tags: isInbound && index % 2 === 0 ? ['sales'] : [],
      from: {
        number: isInbound ? outside : MAIN_CALLER,
        name: isInbound ? `${word(2)} ${word(3)}` : 'Acme Ltd',
      },
      to: { number: isInbound ? MAIN_NUMBER : outside },
      agents: isInbound ? (isAnswered ? [attempts.at(-1).endpoint] : []) : [agent()],
      queues: isInbound ? [often(QUEUES)] : [],
      pbx: { name: '', linkedid: uniqueids[0], uniqueids, sipCallIds },
      onHold: [],
      startedAt,
      answeredAt: isAnswered ? answeredAt : null,
      endedAt,
      trunk: isInbound ? 'carrier-a' : attempts.at(-1).endpoint,
      waitMs: isInbound ? 8000 + (index % 30_000) : null,
      abandoned: isInbound && !isAnswered,
      media: isAnswered ? media() : null,
      attempts,
      recording: {
        state: 'merging',
        pauses: [],
        interrupted: false,
        missed: false,
        missedAt: null,
        excluded: false,
      } as Call['recording'],
    };
  }
}
