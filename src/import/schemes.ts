import { DAY_MS } from '../lib/time.js';

export type Role = 'left' | 'right' | 'mixed';

/** What a file's name says of its call. */
export interface Details {
  startMs?: number;
  /** A time on the PBX's clock, as if that were UTC. */
  localMs?: number;
  direction?: 'inbound' | 'outbound';
  from?: string;
  to?: string;
  agent?: string;
  queue?: string;
  uniqueid?: string;
}

export interface ParsedName {
  scheme: string;
  /** The name without its leg. Files in one folder that share it are the legs of one recording. */
  stem: string;
  role: Role;
  details: Details;
  /** Only in NAME_EPOCH, where recordings that share it may be segments of one call. */
  series?: string;
}

type Parts = Partial<Record<string, string>>;

interface Scheme {
  /** On the name without its extension. It has the groups `stem` and `leg`. */
  pattern: RegExp;
  /** Undefined if the name only looks like one of this scheme. */
  details(parts: Parts): Details | undefined;
  /** Whether the recorded channel, whose own voice is the received leg, was the agent's. */
  isAgentsChannel?(parts: Parts): boolean;
}

const EARLIEST_MS = Date.UTC(2000, 0);

/** Undefined unless it is a time at which a call can have been recorded. */
function epochMs(digits = ''): number | undefined {
  // Only a phone number begins with a zero.
  if (digits.startsWith('0')) return undefined;
  return plausible(parseInt(digits) * (/^\d{13}$/.test(digits) ? 1 : 1000));
}

const plausible = (ms: number) => (ms >= EARLIEST_MS && ms <= Date.now() + DAY_MS ? ms : undefined);

function clockMs(date = '', time = ''): number | undefined {
  const text = `${date}${time}`.replace(/^(\d{4})(..)(..)(..)(..)(..)$/, '$1-$2-$3T$4:$5:$6Z');
  return plausible(Date.parse(text));
}

const atEpoch = (digits: string | undefined, details: Details = {}) =>
  epochMs(digits) === undefined ? undefined : { startMs: epochMs(digits), ...details };

const named = (stem: string, leg = '-in|-out', prefix = '') =>
  new RegExp(`^${prefix}(?<stem>${stem})(?<leg>${leg})?$`, 's');

const UNIQUEID = String.raw`(?<uniqueid>(?:[a-zA-Z][\w.-]*-)?(?<epoch>\d{10})\.\d+)`;

/** The first that fits is taken. To know another system, add an entry here and a row to docs/merge.md. */
export const SCHEMES = {
  freepbx: {
    pattern: named(
      String.raw`(?<type>\w+)-(?<to>[^-]*)-(?<from>.*)-(?<date>\d{8})-(?<time>\d{6})-${UNIQUEID}`,
      '_r|_t',
      '(?<prefix>recv_|trans_)?',
    ),
    details: ({ type = '', to, from, date, time, epoch, uniqueid }) => ({
      startMs: epochMs(epoch),
      localMs: clockMs(date, time),
      direction: type === 'out' ? 'outbound' : ['in', 'external'].includes(type) ? 'inbound' : undefined,
      from: ['unknown', 'always'].includes(from ?? '') ? undefined : from,
      to,
      agent:
        type === 'out' ? from : ['exten', 'external', 'internal', 'parked'].includes(type) ? to : undefined,
      queue: type === 'q' ? to : undefined,
      uniqueid,
    }),
    isAgentsChannel: ({ type }) => type === 'out',
  },
  // A campaign may put its own name, the agent or a lead's id on either side of the time.
  vicidial: {
    pattern: named(
      String.raw`(?:(?<before>.+)_)?(?<date>\d{8})-(?<time>\d{6})(?:_(?<after>[^.]+?))?`,
      '-in|-out|-all',
    ),
    details({ before = '', date, time, after = '' }) {
      const localMs = clockMs(date, time);
      const numbers = `${before}_${after}`.split('_').filter((field) => /^\d+$/.test(field));
      const isEpochOfThatDay =
        Math.abs((epochMs(after.split('_').at(-1)) ?? NaN) - (localMs ?? NaN)) < DAY_MS;
      const [to] = numbers.sort((a, b) => b.length - a.length);
      return localMs === undefined || !to || isEpochOfThatDay ? undefined : { localMs, to };
    },
  },
  // A transfer or an unpark gives ten random characters, at times with no underscore. Ten digits are a NAME_EPOCH's.
  mikopbx: {
    pattern: named(
      String.raw`(?:pickup_)?${UNIQUEID}(?:_[a-zA-Z0-9]{6}|_?(?!\d{10})[a-zA-Z0-9]{10})`,
      '_in|_out',
    ),
    details: ({ epoch, uniqueid }) => atEpoch(epoch, { uniqueid }),
  },
  wazo: {
    pattern: named(
      String.raw`[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|user-(?<from>[^-]*)-(?<to>[^-]*)-(?<epoch>\d{10})`,
    ),
    details: ({ epoch, from, to }) => (epoch ? atEpoch(epoch, { from, to }) : {}),
  },
  monitor: {
    pattern: named(String.raw`(?<epoch>\d{10})-(?:PJSIP|SIP|IAX2|DAHDI|Zap|Local)-.+?`),
    details: ({ epoch }) => atEpoch(epoch),
  },
  automon: {
    pattern: named(String.raw`auto-(?<epoch>\d{10})-(?<from>[^-]*)-(?<to>[^-]*)`),
    details: ({ epoch, from, to }) => atEpoch(epoch, { from, to }),
  },
  queue: {
    pattern: named(UNIQUEID),
    details: ({ epoch, uniqueid }) => atEpoch(epoch, { uniqueid }),
  },
  confbridge: {
    pattern: named(String.raw`confbridge-(?<to>.+)-(?<epoch>\d{10})`),
    details: ({ epoch, to }) => atEpoch(epoch, { to }),
  },
  // The greedy NAME leaves only the last number to be the time: seconds, or 13 digits of milliseconds.
  'name-epoch': {
    pattern: named(String.raw`(?<series>.+)_(?<epoch>\d{1,10}|\d{13})`),
    details: ({ epoch }) => ({ startMs: epochMs(epoch) }),
  },
} satisfies Record<string, Scheme>;

export type SchemeName = keyof typeof SCHEMES;

export const SCHEME_NAMES = Object.keys(SCHEMES) as SchemeName[];

const RECEIVED = ['-in', '_in', '_r', 'recv_'];

/** The outside party goes on the left, as far as the name tells who that is. */
const roleOf = (leg = '-all', isAgentsChannel = false): Role =>
  leg === '-all' ? 'mixed' : RECEIVED.includes(leg) === isAgentsChannel ? 'right' : 'left';

/** A name of no scheme, or not of the one that is given, is a whole call about which nothing is known. */
export function parseName(fileName: string, only?: SchemeName): ParsedName {
  const name = fileName.replace(/(?<=.)\.[^.]*$/s, '');
  for (const scheme of only ? [only] : SCHEME_NAMES) {
    const entry: Scheme = SCHEMES[scheme];
    const parts: Parts | undefined = entry.pattern.exec(name)?.groups;
    const details = parts && entry.details(parts);
    if (!parts || !details) continue;
    const role = roleOf(parts.leg ?? parts.prefix, entry.isAgentsChannel?.(parts));
    return { scheme, stem: parts.stem ?? name, role, details, series: parts.series };
  }
  return { scheme: 'unknown', stem: name, role: 'mixed', details: {} };
}

/** Whether files of this name in different folders are of one call. `memo` or `customer_5551234` may be many. */
export const namesOneCall = ({ scheme }: ParsedName) => scheme !== 'unknown' && scheme !== 'name-epoch';

/** The number in NAME_EPOCH may as well be a phone number, unless the file was last modified within a day of it. */
export const isBorneOut = ({ startMs = NaN }: Details, modifiedMs: number) =>
  Math.abs(modifiedMs - startMs) <= DAY_MS;

const [MONTH, DAY, HOUR, SIXTY] = [
  '(0[1-9]|1[0-2])',
  '(0[1-9]|[12]\\d|3[01])',
  '([01]\\d|2[0-3])',
  '[0-5]\\d',
];
const CLOCK_TIME = new RegExp(
  `_(\\d\\d${MONTH}${DAY}${HOUR}${SIXTY}|${MONTH}${DAY}${HOUR}${SIXTY}${SIXTY})$`,
);

/** Whether a NAME_EPOCH's number could be YYMMDDhhmm or MMDDhhmmss. */
export const couldBeClockTime = (stem: string) => CLOCK_TIME.test(stem);
