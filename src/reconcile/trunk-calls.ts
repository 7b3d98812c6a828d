import type { Trunks } from '../calls/model/trunks.js';
import type { CdrRow } from './cdr-file.js';
import type { TimedRow } from './sorted-rows.js';

/** A start and a duration are each cut to the second, and a hangup handler runs a moment after its row has ended. */
export const TOLERANCE_MS = 3000;

const BATCH_ROWS = 250;
/** A queue waits between its tries. */
const LONGEST_GAP_MS = 60_000;
/** Such a name comes again only after a restart. An analogue line's comes with every call. */
const COUNTED_NAME = /-[0-9a-f]{8}$/;

/** The rows of one channel of a trunk. A queue or a transfer makes several. */
export interface TrunkCall {
  channel: string;
  /** Known once the channel has been the first party of a row. */
  uniqueid: string;
  start: number;
  end: number;
  doubtMs: number;
  rows: TimedRow[];
}

export interface Batch {
  /** Every row that starts before this has been read. */
  until: number;
  ended: TrunkCall[];
  open: TrunkCall[];
}

export const endOf = (row: TimedRow) => row.start + row.durationMs;

export const isConnected = (row: TimedRow) => row.isAnswered && row.dstchannel !== '';

/** A try that nobody answered is a part of the caller's call, and of no other. */
export const trunkChannelsOf = (row: Omit<CdrRow, 'start'>, trunks: Trunks) =>
  (row.isAnswered ? [row.channel, row.dstchannel] : [row.channel]).filter((name) => trunks.carry(name));

/** Groups rows that come in the order of their starts. */
export function* trunkCallsOf(rows: Iterable<TimedRow>, trunks: Trunks): Generator<Batch> {
  const open = new Map<string, TrunkCall>();
  let [ended, count] = [[] as TrunkCall[], 0];
  const isOver = ({ channel, end, doubtMs }: TrunkCall, now: number) =>
    now > end + doubtMs + (COUNTED_NAME.test(channel) ? LONGEST_GAP_MS : TOLERANCE_MS);

  for (const row of rows) {
    for (const channel of trunkChannelsOf(row, trunks)) {
      const uniqueid = channel === row.channel ? row.uniqueid : '';
      let call = open.get(channel);
      if (!call || isOver(call, row.start) || (uniqueid && call.uniqueid && uniqueid !== call.uniqueid)) {
        if (call) ended.push(call);
        open.set(channel, (call = { channel, uniqueid, start: row.start, end: 0, doubtMs: 0, rows: [] }));
      }
      call.uniqueid ||= uniqueid;
      call.end = Math.max(call.end, endOf(row));
      call.doubtMs = Math.max(call.doubtMs, row.doubtMs);
      call.rows.push(row);
    }
    if (++count % BATCH_ROWS > 0) continue;
    for (const call of open.values())
      if (isOver(call, row.start) && open.delete(call.channel)) ended.push(call);
    yield { until: row.start, ended, open: [...open.values()] };
    ended = [];
  }
  ended.push(...open.values());
  const until = Math.max(...ended.map(({ end, doubtMs }) => end + doubtMs + TOLERANCE_MS));
  if (ended.length > 0) yield { until, ended, open: [] };
}
