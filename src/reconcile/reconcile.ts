import type { DialplanLine } from '../calls/call.js';
import { endpointOf, isLocal } from '../calls/model/channels.js';
import type { Trunks } from '../calls/model/trunks.js';
import type { Readable } from '../db/database.js';
import { DAY_MS } from '../lib/time.js';
import { type ArchivedCall, OUTCOMES, type Outcome, archivedCalls } from './archived-calls.js';
import { ClockFinder, type ClockOptions } from './cdr-clock.js';
import { CdrError } from './cdr-error.js';
import { readCdrFile } from './cdr-file.js';
import { isInTime } from './evidence.js';
import { type Matches, match } from './match.js';
import { SortedRows, type TimedRow } from './sorted-rows.js';
import {
  type Batch,
  TOLERANCE_MS,
  type TrunkCall,
  isConnected,
  trunkCallsOf,
  trunkChannelsOf,
} from './trunk-calls.js';
import { parseWallTime } from './wall-time.js';

const ACCOUNTED_FOR = ['recorded', 'deleted', 'erased', 'excluded'] as const;
export type Reason = Exclude<Outcome, (typeof ACCOUNTED_FOR)[number]>;

/** An answered call on a trunk that has no recording, by the first row that lacks one. */
export interface Unrecorded {
  line: number;
  startedAt: string;
  durationMs: number;
  from: string;
  to: string;
  channel: string;
  trunk: string;
  reason: Reason;
  callId: string | null;
  missedAt: DialplanLine | null;
}

export interface Summary extends Record<(typeof ACCOUNTED_FOR)[number], number> {
  rows: number;
  /** Titles, totals and other lines of text. */
  otherLines: number;
  timezone: string;
  /** Without them, a call may be taken for another of the same minute. */
  hasSeconds: boolean;
  /** The trunks that had a call, and the time from the first to the last. */
  trunks: string[];
  since: string;
  until: string;
  /** The sum of the four above and `unrecorded`. */
  answered: number;
  unrecorded: number;
  /** Calls that were connected to nobody, and are not in the archive. They are not among `answered`. */
  ivrOnly: number;
}

export interface Reconciliation extends ClockOptions {
  database: Readable;
  trunks: Trunks;
  /** It is first called when the whole file has been read. */
  report: (unrecorded: Unrecorded[]) => unknown;
}

const NAMED_ENDPOINTS = 10;

/** Checks a CDR file against the archive. It throws a CdrError if the file is bad, or has no call to check. */
export async function reconcile(file: string, job: Reconciliation): Promise<Summary> {
  const sorted = new SortedRows();
  try {
    const { clock, rows, otherLines, endpoints } = await load(file, sorted, job);
    const counts = {
      answered: 0,
      recorded: 0,
      excluded: 0,
      deleted: 0,
      erased: 0,
      unrecorded: 0,
      ivrOnly: 0,
    };
    const [seen, period] = [new Set<string>(), { since: Infinity, until: 0 }];

    for await (const [batch, calls] of withArchive(trunkCallsOf(sorted.byStart(clock), job.trunks), job)) {
      const matches = match(batch, calls, job.trunks);
      const unrecorded = [];
      for (const trunkCall of batch.ended.sort((a, b) => a.start - b.start)) {
        const verdict = judge(trunkCall, matches, job.trunks);
        if (!verdict) continue;
        const { outcome, row, call } = verdict;
        if (!row.dstchannel && !call) {
          counts.ivrOnly++;
          continue;
        }
        counts.answered++;
        counts[isAccountedFor(outcome) ? outcome : 'unrecorded']++;
        if (!isAccountedFor(outcome)) unrecorded.push(describe(trunkCall, row, outcome, call));
        seen.add(endpointOf(trunkCall.channel));
        period.since = Math.min(period.since, trunkCall.start);
        period.until = Math.max(period.until, trunkCall.end);
      }
      if (unrecorded.length > 0) await job.report(unrecorded);
    }

    if (counts.answered === 0) {
      const hint = endpoints.size > 0 ? ` The endpoints in it include ${[...endpoints].join(', ')}.` : '';
      throw new CdrError(
        `none of its ${rows} rows is an answered call between a trunk and someone else.${hint}`,
      );
    }
    const [since, until] = [new Date(period.since).toISOString(), new Date(period.until).toISOString()];
    const read = { rows, otherLines, timezone: clock.timezone, hasSeconds: sorted.hasSeconds };
    return { ...read, trunks: [...seen].sort(), since, until, ...counts };
  } finally {
    sorted.close();
  }
}

const isAccountedFor = (outcome: Outcome): outcome is (typeof ACCOUNTED_FOR)[number] =>
  ACCOUNTED_FOR.some((each) => each === outcome);

/** Puts the rows of trunks into `sorted`. */
async function load(file: string, sorted: SortedRows, { trunks, ...options }: Reconciliation) {
  const [finder, endpoints] = [new ClockFinder(options), new Set<string>()];
  let [rows, otherLines] = [0, 0];
  for await (const row of readCdrFile(file)) {
    if (!row) {
      otherLines++;
      continue;
    }
    rows++;
    const channels = [row.channel, row.dstchannel].filter((name) => name && !isLocal(name));
    for (const name of channels) if (endpoints.size < NAMED_ENDPOINTS) endpoints.add(endpointOf(name));
    const time = parseWallTime(row.start);
    if (!time)
      throw new CdrError(
        'that should be a date and a time, such as 2026-01-31 09:00:00',
        row.line,
        row.start,
      );
    finder.see(row, time);
    if (trunkChannelsOf(row, trunks).length > 0) sorted.add(row, time);
  }
  return { clock: finder.result(), rows, otherLines, endpoints };
}

/** Reads the archive once, in step with the rows, and keeps only the calls that a row may yet need. */
async function* withArchive(
  batches: Iterable<Batch>,
  { database, trunks }: Reconciliation,
): AsyncGenerator<[Batch, ArchivedCall[]]> {
  let calls: ArchivedCall[] = [];
  let readUntil: number | undefined;
  for (const batch of batches) {
    const trunkCalls = [...batch.ended, ...batch.open];
    const rows = trunkCalls.flatMap((each) => each.rows);
    const isNeeded = (call: ArchivedCall) =>
      call.to >= batch.until - TOLERANCE_MS || rows.some((row) => isInTime(call, row));
    // The file may begin in the middle of a call.
    readUntil ??= Math.min(...trunkCalls.map(({ start }) => start)) - DAY_MS;
    const until = Math.max(readUntil, batch.until + TOLERANCE_MS);
    calls = calls.filter(isNeeded);
    for await (const page of archivedCalls(database, trunks, readUntil, until))
      calls.push(...page.filter(isNeeded));
    readUntil = until;
    yield [batch, calls];
  }
}

/** A call is as good as its worst row. One that was not answered, or is only the far end of another, has no verdict. */
function judge(trunkCall: TrunkCall, matches: Matches, trunks: Trunks) {
  const answered = trunkCall.rows.filter((row) => row.isAnswered);
  const connected = answered.filter(isConnected);
  const own = connected.filter(({ channel }) => channel === trunkCall.channel || !trunks.carry(channel));
  const rank = ({ outcome }: { outcome: Outcome }) => OUTCOMES.indexOf(outcome);
  const verdicts = (connected.length > 0 ? own : answered).map((row) => {
    const [call] = matches(trunkCall, row).sort((a, b) => rank(a) - rank(b));
    return { row, call, outcome: call?.outcome ?? 'not-in-archive' };
  });
  // Of a call that reached nobody, any part may be the one that is meant to be recorded.
  return verdicts.sort((a, b) => (connected.length > 0 ? rank(b) - rank(a) : rank(a) - rank(b)))[0];
}

function describe({ channel }: TrunkCall, row: TimedRow, reason: Reason, call?: ArchivedCall): Unrecorded {
  return {
    line: row.line,
    startedAt: new Date(row.start).toISOString(),
    durationMs: row.durationMs,
    from: row.src,
    to: row.dst,
    channel,
    trunk: endpointOf(channel),
    reason,
    callId: call?.id ?? null,
    missedAt: call?.details?.recording.missedAt ?? null,
  };
}
