// Made-up calls, as Asterisk writes them to its CDR and as callreel stores them.
import type { Call } from '../../src/calls/call.js';
import { seededRandom } from '../lab/random.js';
import { someCall } from './spooled-call.js';
import { iso } from './stored-calls.js';

export const NOON = Date.UTC(2026, 0, 20, 12, 0, 1);

export interface Row {
  start: number;
  seconds: number;
  src: string;
  dst: string;
  channel: string;
  dstchannel: string;
  uniqueid: string;
  lastapp?: string;
  disposition?: string;
}

export const wallTime = (at: number) => iso(at).slice(0, 19).replace('T', ' ');

/** The 16 columns that cdr_csv always writes, and then those of loguniqueid, loguserfield and newcdrcolumns. */
export function masterCells(row: Row, time = wallTime): string[] {
  const { start, seconds, src, dst, channel, dstchannel, uniqueid } = row;
  const { lastapp = 'Dial', disposition = 'ANSWERED' } = row;
  return [
    ...['', src, dst, 'office', `"Zoë, M" <${src}>`, channel, dstchannel, lastapp, 'PJSIP/201,30,t'],
    ...[time(start), time(start), time(start + 1000 * seconds), `${seconds}`, `${seconds}`, disposition],
    ...['DOCUMENTATION', uniqueid, '', '', uniqueid, '7'],
  ];
}

export const csvOf = (lines: string[][], delimiter = ',') =>
  lines
    .map((cells) => `${cells.map((cell) => `"${cell.replaceAll('"', '""')}"`).join(delimiter)}\n`)
    .join('');

let serial = 1000;

export function newChannel(endpoint: string, at: number) {
  serial++;
  return {
    name: `PJSIP/${endpoint}-${serial.toString(16).padStart(8, '0')}`,
    id: `${Math.floor(at / 1000)}.${serial}`,
  };
}

interface Conversation {
  start?: number;
  seconds?: number;
  direction?: Call['direction'];
  customer?: string;
  agent?: string;
  /** The agent's channel, if it has been used before. */
  phone?: ReturnType<typeof newChannel>;
  /** The time in a menu, before the recording begins. */
  menuSeconds?: number;
}

/** A customer on the trunk `carrier` talks to an agent. */
export function conversation(given: Conversation = {}): { row: Row; call: Call } {
  const { start = NOON, seconds = 100, direction = 'inbound', customer = '+441632960123' } = given;
  const { agent = '201', phone = newChannel(agent, start), menuSeconds = 0 } = given;
  const trunk = newChannel('carrier', start);
  const isInbound = direction === 'inbound';
  const [caller, callee] = isInbound ? [trunk, phone] : [phone, trunk];
  const [src, dst] = isInbound ? [customer, '02079460000'] : ['02079460000', customer];
  const [startedAt, endedAt] = [iso(start + 1000 * menuSeconds + 300), iso(start + 1000 * seconds + 600)];
  const times = { startedAt, answeredAt: startedAt, endedAt };
  const [attempt] = someCall({}, [[isInbound ? agent : 'carrier', 200]]).attempts;
  return {
    row: { start, seconds, src, dst, channel: caller.name, dstchannel: callee.name, uniqueid: caller.id },
    call: someCall({
      id: `${startedAt.replace(/[-:]|\.\d+/g, '')}-${serial.toString(16).padStart(16, '0')}`,
      ...{ direction, from: { number: src, name: '' }, to: { number: dst }, ...times },
      trunk: 'carrier',
      agents: [agent],
      attempts: [{ ...attempt, outcome: 'answered', ...times }],
      pbx: { name: 'east', linkedid: caller.id, uniqueids: [caller.id, callee.id], sipCallIds: [] },
    }),
  };
}

/** A call every two seconds, for two minutes on average. One caller in ten withholds the number. */
export function* busyDay(count: number, seed = 1) {
  const random = seededRandom(seed);
  const below = (limit: number) => Math.floor(random() * limit);
  for (let index = 0; index < count; index++) {
    const direction = below(3) ? 'inbound' : 'outbound';
    const menuSeconds = direction === 'inbound' ? below(30) : 0;
    yield conversation({
      ...{ direction, menuSeconds, start: NOON + 2000 * index, seconds: menuSeconds + 1 + below(220) },
      customer: direction === 'inbound' && !below(10) ? 'anonymous' : `+4416${32_000_000 + below(1e6)}`,
      agent: String(200 + (index % 150)),
    });
  }
}
