// Which stored call stands for which of the CDR's channels.
import { endpointOf } from '../calls/model/channels.js';
import type { Trunks } from '../calls/model/trunks.js';
import type { ArchivedCall, TrunkLeg } from './archived-calls.js';
import { Clues, EVIDENCE, type Evidence, hasId, isInTime } from './evidence.js';
import type { TimedRow } from './sorted-rows.js';
import { type Batch, TOLERANCE_MS, type TrunkCall, trunkChannelsOf } from './trunk-calls.js';

interface Pairing {
  trunkCall: TrunkCall;
  row: TimedRow;
  channel: string;
  call: ArchivedCall;
  leg?: TrunkLeg;
  evidence: Evidence;
  /** Decides between equal evidence: the less, the better. */
  misfit: number;
}

/** Gives the calls that hold a row's conversation. */
export type Matches = (trunkCall: TrunkCall, row: TimedRow) => ArchivedCall[];

/** Takes the surest pairs first, so that a guess never has the place of a certainty. It notes them in `calls`. */
export function match({ ended, open }: Batch, calls: ArchivedCall[], trunks: Trunks): Matches {
  const byChannel = new Map<string, ArchivedCall[]>();
  const note = (channel: string, call: ArchivedCall) =>
    byChannel.set(channel, [...(byChannel.get(channel) ?? []), call]);
  for (const call of calls) for (const channel of call.channels) note(channel, call);

  const callsOn = (channel: string, { rows }: TrunkCall, row: TimedRow) =>
    (byChannel.get(channel) ?? []).filter((call) =>
      // Nothing says how long an erased call was.
      (call.details ? [row] : rows).some((each) => isInTime(call, each)),
    );

  const pairings = [
    ...ended
      .filter(({ rows }) => rows.some((row) => row.isAnswered))
      .flatMap((each) => pairingsOf(each, calls, trunks)),
    // A channel that is still up keeps the calls that have its id.
    ...open.flatMap((each) => {
      const own = each.uniqueid ? calls.filter((call) => hasId(call, each.uniqueid)) : [];
      return pairingsOf(each, own, trunks).filter(({ evidence }) => evidence === 'own id');
    }),
  ];
  const rank = ({ evidence }: Pairing) => EVIDENCE.indexOf(evidence);
  pairings.sort((a, b) => rank(a) - rank(b) || a.misfit - b.misfit);

  for (const { trunkCall, row, channel, call, leg, evidence } of pairings) {
    if (call.channels.has(channel)) continue;
    if (evidence !== 'own id' && (leg?.isTaken || callsOn(channel, trunkCall, row).length > 0)) continue;
    if (leg) leg.isTaken = true;
    call.channels.add(channel);
    note(channel, call);
  }
  // Between two trunks, the recording of either party has both voices.
  return (trunkCall, row) => [row.channel, row.dstchannel].flatMap((each) => callsOn(each, trunkCall, row));
}

function pairingsOf(trunkCall: TrunkCall, calls: ArchivedCall[], trunks: Trunks): Pairing[] {
  const pairings: Pairing[] = [];
  for (const row of trunkCall.rows) {
    const inTime = calls.filter((call) => isInTime(call, row));
    for (const channel of trunkChannelsOf(row, trunks)) {
      const [clues, endpoint] = [new Clues(trunkCall, row, channel), endpointOf(channel)];
      // It shares the leg of the channel that it replaced.
      const isReplacement = trunkCall.rows.some((each) => each.channel === channel && each.isReplacement);
      for (const call of inTime) {
        const legs = call.legs.filter((leg) => (leg.endpoint ?? endpoint) === endpoint);
        for (const leg of legs) {
          if (!isReplacement && trunkCall.start > (leg.answeredAt ?? Infinity) + TOLERANCE_MS) continue;
          const evidence = clues.evidenceFor(call, leg);
          if (!evidence) continue;
          const pairing = { trunkCall, row, channel, call, evidence, misfit: clues.misfit(call, leg) };
          pairings.push(isReplacement ? pairing : { ...pairing, leg });
        }
        // A channel that joined the call's conference is not among its legs.
        if (clues.isOwnIdIn(call))
          pairings.push({
            trunkCall,
            row,
            channel,
            call,
            evidence: 'own id',
            misfit: Number.MAX_SAFE_INTEGER,
          });
      }
    }
  }
  return pairings;
}
