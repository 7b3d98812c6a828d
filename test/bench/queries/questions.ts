import type { Call } from '../../../src/calls/call.js';
import { Zone } from '../../../src/reports/time-zone.js';
import { oneOf, seededRandom } from '../../lab/random.js';
import { DAY_MS, MAIN_CALLER, MAIN_NUMBER } from './day.js';

export const daysAgo = (days: number) => new Date(Date.now() - days * DAY_MS).toISOString().slice(0, 10);

const dayOf = ({ startedAt }: Call) => ({
  since: startedAt.slice(0, 10),
  until: new Date(Date.parse(startedAt) + DAY_MS).toISOString(),
});

/** The everyday searches, each for a call that exists. */
export const EVERYDAY: Record<string, (call: Call) => Record<string, string>> = {
  newest: () => ({}),
  'a number': ({ from }) => ({ number: from.number }),
  'the main number': () => ({ number: MAIN_NUMBER }),
  'q: a number': ({ from }) => ({ q: from.number.replace('+', '00') }),
  'q: the last four digits': ({ from }) => ({ q: from.number.slice(-4) }),
  'q: the last six digits': ({ from }) => ({ q: from.number.slice(-6) }),
  'q: a surname': ({ from }) => ({ q: from.name.split(' ')[1] }),
  'q: a whole name': ({ from }) => ({ q: from.name }),
  'q: a unique id': ({ pbx }) => ({ q: pbx.uniqueids[1] }),
  'q: a Call-ID': ({ pbx }) => ({ q: pbx.sipCallIds[1] }),
  'q: an agent': ({ attempts }) => ({ q: attempts[0].endpoint }),
  'a unique id': ({ pbx }) => ({ uniqueid: pbx.uniqueids[1] }),
  'an agent and a day': (call) => ({ agent: call.attempts[0].endpoint, ...dayOf(call) }),
  'a carrier and a day': (call) => ({ endpoint: 'carrier-c', ...dayOf(call) }),
};

/** Common filters that never hold together, so that every call is read. */
export const FRUITLESS = `sipCode=488 sipCode=200&outcome=busy prefix=%2B99 endpoint=carrier-a&prefix=%2B33
  number=${MAIN_NUMBER}&direction=outbound tag=sales&direction=outbound q=acme&direction=inbound suspect=true
  recordingState=absent&outcome=answered countryCode=%2B7 missed=true excluded=true trunk=none abandoned=true&direction=outbound`.split(
  /\s+/,
);

/** For the slow search that nobody thought of. */
export function mixedSearches(count: number, days: number): string[] {
  const random = seededRandom(50);
  const dates = [0.05, 0.3, 0.6, 0.9].map((share) => daysAgo(Math.round(share * days)));
  const choices = {
    direction: ['inbound', 'outbound'],
    number: [MAIN_NUMBER, MAIN_CALLER],
    q: ['acme', 'mar', '946', '1234'],
    prefix: ['+', '+1', '+33', '+44', '+4420', '020'],
    endpoint: ['carrier-a', 'carrier-c', 'agent-7'],
    agent: ['agent-7'],
    queue: ['sales', 'vip'],
    sipCode: ['200', '302', '503'],
    outcome: ['answered', 'busy'],
    recordingState: ['ready', 'absent'],
    minSeconds: ['300'],
    tag: ['sales'],
    since: dates.slice(2),
    until: dates,
  };
  return Array.from({ length: count }, () => {
    const chosen = Object.entries(choices).filter(() => random() < 0.17);
    return String(new URLSearchParams(chosen.map(([name, values]) => [name, oneOf(random, values)])));
  });
}

/** What the Quality page asks for 30 days. The lists are asked side by side, and each in its order. */
export function qualityPage(timeZone: string, carriers = ['carrier-a', 'carrier-b', 'carrier-c']) {
  const now = Date.now();
  const [since, recently, until] = [
    new Zone(timeZone).periodAt(now - 29 * DAY_MS, 'day').since,
    now - 15 * 60_000,
    now,
  ].map((at) => new Date(at).toISOString());
  const stats = (groupBy: string, more: object = { direction: 'outbound' }) =>
    `/v1/stats?${new URLSearchParams({ since, until, groupBy, ...more })}`;
  const byDay = (line?: object) => stats('day', { direction: 'outbound', timeZone, ...line });
  return [
    [
      stats('endpoint'),
      stats('trunk'),
      stats('endpoint', { direction: 'outbound', since: recently }),
      byDay(),
      ...carriers.map((endpoint) => byDay({ endpoint })),
    ],
    [stats('queue', {}), stats('trunk', { direction: 'inbound' }), stats('country'), stats('agent')],
    [`/v1/coverage?${new URLSearchParams({ since, until })}`],
  ];
}
