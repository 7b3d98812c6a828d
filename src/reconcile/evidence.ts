// What can tie one of the CDR's channels to a stored call.
import { endpointOf, isLocal } from '../calls/model/channels.js';
import { HOUR_MS } from '../lib/time.js';
import { type ArchivedCall, type TrunkLeg, outsideNumberOf } from './archived-calls.js';
import { isScientific, lastDigitsOf, roundedFrom } from './cell-values.js';
import type { TimedRow } from './sorted-rows.js';
import { TOLERANCE_MS, type TrunkCall, endOf, isConnected } from './trunk-calls.js';

/** The strongest first. Each also needs the right time, and all but the first a leg on the right trunk. */
export const EVIDENCE = [
  'own id',
  "other party's id",
  'linked id',
  'number',
  'other party and times',
  'times',
  'erased, same start',
  'erased, later start',
] as const;
export type Evidence = (typeof EVIDENCE)[number];

export const hasId = ({ details }: ArchivedCall, id: string) => details?.pbx.uniqueids.includes(id) === true;

const overlaps = ({ from, to }: TrunkLeg | ArchivedCall, row: TimedRow) =>
  to >= row.start - TOLERANCE_MS && from <= endOf(row) + row.doubtMs + TOLERANCE_MS;

/** Whether the call went on at the right time to hold the row's conversation. */
export function isInTime(call: ArchivedCall, row: TimedRow): boolean {
  if (!overlaps(call, row)) return false;
  // Of an erased or an imported call, only the start is certain.
  if (!call.details || call.details.imported) return call.from < row.start + row.doubtMs + HOUR_MS;
  // A row begins with any menu, and a recording may begin only at the Dial. So a call must reach the row's end.
  const lastWords = endOf(row) - TOLERANCE_MS;
  const isNextConversation =
    call.from > lastWords + row.doubtMs && call.to > endOf(row) + row.doubtMs + TOLERANCE_MS;
  return call.to >= lastWords && (!isNextConversation || row.durationMs <= TOLERANCE_MS);
}

/** What a row says of one of its two channels. */
export class Clues {
  readonly #peer: string;
  readonly #digits: string[];
  readonly #roundedNumbers: ((number: string) => boolean)[];
  readonly #roundedIds: ((id: string) => boolean)[];

  constructor(
    private readonly trunkCall: TrunkCall,
    private readonly row: TimedRow,
    private readonly channel: string,
  ) {
    const { src, dst, lastdata, uniqueid, linkedid } = row;
    this.#peer = channel === row.channel ? row.dstchannel : row.channel;
    // dst is the last extension that the channel was in, so the dial string may know better.
    const numbers = [src, dst, ...(lastdata.match(/\d{7,}/g) ?? [])];
    this.#digits = numbers.filter((number) => !isScientific(number)).map(lastDigitsOf);
    this.#roundedNumbers = numbers.filter(isScientific).map(roundedFrom);
    this.#roundedIds = [uniqueid, linkedid].filter(Boolean).map(roundedFrom);
  }

  isOwnIdIn(call: ArchivedCall): boolean {
    return this.channel === this.row.channel && hasId(call, this.row.uniqueid);
  }

  evidenceFor(call: ArchivedCall, leg: TrunkLeg): Evidence | undefined {
    const { row } = this;
    if (!overlaps(leg, row)) return undefined;
    if (!call.details) {
      if (!this.trunkCall.rows.some(isConnected)) return undefined;
      return this.#isNear(leg.from, row.start) ? 'erased, same start' : 'erased, later start';
    }
    if (hasId(call, row.uniqueid)) {
      if (this.isOwnIdIn(call)) return 'own id';
      // Whoever faces a Local channel that the call dialled is on our side of it. The party that it reached is behind it.
      const facesDialledLocal = row.channel.endsWith(';1') && this.#hasPeer(call);
      return facesDialledLocal ? 'linked id' : "other party's id";
    }
    const { linkedid, uniqueids } = call.details.pbx;
    if (hasId(call, row.linkedid) || (linkedid && [row.uniqueid, row.linkedid].includes(linkedid)))
      return 'linked id';

    // A call need not know the far half of a Local channel. Any other id that it lacks is another call's.
    const hasTellingId = row.uniqueid && !isLocal(row.channel);
    const mayBeRounded = (id: string) => this.#roundedIds.some((isRounded) => isRounded(id));
    if (hasTellingId && linkedid && !mayBeRounded(linkedid) && !uniqueids.some(mayBeRounded))
      return undefined;

    if (this.#hasNumber(call)) return 'number';
    // The number is withheld or rounded, or the dialplan gave callreel another.
    if (!this.#fits(leg)) return undefined;
    if (this.#hasPeer(call)) return 'other party and times';
    const isPeerUnknown = !this.#peer || isLocal(this.#peer) || call.details.agents.length === 0;
    const number = outsideNumberOf(call.details);
    const mayBeNumber = !call.digits || this.#roundedNumbers.some((isRounded) => isRounded(number));
    return isPeerUnknown && mayBeNumber ? 'times' : undefined;
  }

  misfit(call: ArchivedCall, { from, to }: TrunkLeg): number {
    const { start, end, doubtMs } = this.trunkCall;
    // The first call to end takes the first erased one, which leaves the most for the others.
    if (!call.details) return end + from;
    const endsApart = Math.max(0, end - to, to - end - doubtMs);
    const lengthsApart = Math.abs(to - from - (end - start));
    return (
      endsApart +
      lengthsApart +
      (this.#hasNumber(call) ? 0 : HOUR_MS) +
      (this.#hasPeer(call) ? 0 : TOLERANCE_MS)
    );
  }

  #isNear(stored: number, written: number): boolean {
    return stored >= written - TOLERANCE_MS && stored <= written + this.row.doubtMs + TOLERANCE_MS;
  }

  /** The leg ends with the channel, and is no longer than it. */
  #fits({ from, to }: TrunkLeg): boolean {
    const { start, end, doubtMs, rows } = this.trunkCall;
    const longestMs = end - start + TOLERANCE_MS + (rows.length > 1 ? doubtMs : 0);
    return this.#isNear(to, end) && from >= start - TOLERANCE_MS && to - from <= longestMs;
  }

  #hasNumber({ digits }: ArchivedCall): boolean {
    return digits !== '' && this.#digits.includes(digits);
  }

  /** The row's other channel is the call's agent, or a Local channel that it dialled. */
  #hasPeer({ details }: ArchivedCall): boolean {
    const endpoint = endpointOf(this.#peer);
    const known = isLocal(this.#peer) ? details?.attempts.map((each) => each.endpoint) : details?.agents;
    return known?.includes(endpoint) === true;
  }
}
