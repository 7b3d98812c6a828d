import { oneOf, seededRandom } from '../../lab/random.js';
import { DAY_MS, FORMERLY, TODAY } from './day.js';

const main = `number=${encodeURIComponent(TODAY.mainNumber)}`;
const caller = `number=${encodeURIComponent(TODAY.mainCaller)}`;
const former = `prefix=${encodeURIComponent(FORMERLY.busyCountry)}`;
const formerCaller = `number=${FORMERLY.mainCaller}`;
export const daysAgo = (days: number) => new Date(Date.now() - days * DAY_MS).toISOString().slice(0, 10);

/** Common filters, rare ones, and common ones that never hold together. */
const USUAL = `state=ended state=live direction=inbound recordingState=absent recordingState=failed
  ${main} number=150 number=999 prefix=%2B44 prefix=%2B4412 prefix=%2B44123 prefix=%2B99
  endpoint=carrier-a endpoint=agent-7 endpoint=nobody sipCode=200 sipCode=302 sipCode=488 outcome=failed
  endpoint=carrier-b&sipCode=503&direction=outbound endpoint=carrier-a&prefix=%2B44 number=150&sipCode=200
  prefix=%2B55&outcome=failed&state=ended since=${daysAgo(200)}&until=${daysAgo(170)}&sipCode=486
  endpoint=carrier-a&direction=inbound sipCode=200&outcome=busy endpoint=carrier-a&prefix=%2B33
  prefix=%2B33&direction=inbound ${main}&direction=outbound number=999&endpoint=carrier-a
  recordingState=failed&outcome=answered ${main}&endpoint=carrier-a recordingState=absent&outcome=answered
  number=150&sipCode=503 recordingState=ready&outcome=busy ${main}&sipCode=302&recordingState=ready
  number=150&prefix=%2B3 number=150&prefix=%2B55 ${main}&prefix=%2B1 prefix=%2B55&sipCode=503 prefix=%2B1&sipCode=302
  tag=sales tag=none tag=sales&sipCode=488 tag=sales&sipCode=302 tag=sales&number=999
  tag=sales&direction=outbound tag=sales&endpoint=carrier-a tag=sales&${caller} tag=sales&prefix=%2B33
  ${caller} ${caller}&prefix=%2B33 ${caller}&prefix=%2B55&sipCode=503`;

/** Each held often, but only long ago. Most have a prefix that is still common. */
const BYGONE = `${former} ${former}&${formerCaller} ${former}&endpoint=carrier-a ${former}&sipCode=302
  endpoint=retired endpoint=retired&prefix=%2B endpoint=retired&prefix=%2B44 endpoint=carrier-c&prefix=%2B4
  endpoint=retired&prefix=%2B&sipCode=200&recordingState=ready direction=inbound&prefix=%2B44
  direction=inbound&prefix=%2B44&until=${daysAgo(100)} outcome=cancelled&direction=inbound&prefix=%2B
  endpoint=agent-7&prefix=%2B44 tag=sales&prefix=%2B44 ${formerCaller}&prefix=%2B4 ${formerCaller}&prefix=%2B44
  ${formerCaller}&prefix=%2B&endpoint=retired ${formerCaller}&prefix=%2B4&endpoint=carrier-c`;

export const SEARCHES = `${USUAL} ${BYGONE}`.split(/\s+/);

/** For the slow search that nobody thought of. */
export function mixedSearches(count: number, days: number): string[] {
  const random = seededRandom(50);
  const dates = [0.05, 0.3, 0.6, 0.89, 0.91, 0.97].map((share) => daysAgo(Math.round(share * days)));
  const choices = {
    direction: ['inbound', 'outbound'],
    number: [TODAY, FORMERLY].flatMap(({ mainNumber, mainCaller }) => [mainNumber, mainCaller]),
    prefix: ['+', '+1', '+33', '+4', '+44', '+441', '+4412', '+4420794', '+5', '+77', '020'],
    endpoint: ['retired', 'carrier-a', 'carrier-b', 'carrier-c', 'agent-7'],
    sipCode: ['200', '302', '486', '503'],
    outcome: ['answered', 'busy', 'cancelled'],
    recordingState: ['ready', 'absent'],
    tag: ['sales'],
    since: dates.slice(3),
    until: dates,
  };
  return Array.from({ length: count }, () => {
    const chosen = Object.entries(choices).filter(([name]) => random() < (name === 'prefix' ? 0.7 : 0.2));
    return String(new URLSearchParams(chosen.map(([name, values]) => [name, oneOf(random, values)])));
  });
}

export const STATISTICS =
  `groupBy=endpoint groupBy=direction groupBy=prefix groupBy=day&timeZone=Europe/London
  groupBy=hour&timeZone=Asia/Kolkata groupBy=hour&endpoint=carrier-a groupBy=day&${main}`.split(/\s+/);
