import { endpointOf, isLocal } from './channels.js';
import { type Leg, wasAnswered } from './legs.js';
import { type CallRecord, type DialplanLine, factsOf } from './record.js';
import { RULES_ACTOR } from './rules.js';

export interface Coverage {
  missed: boolean;
  missedAt: DialplanLine | null;
  excluded: boolean;
}

/** Whether the call was connected with nothing to record it, and whether anybody had asked for that. */
export function coverageOf(record: CallRecord, legs: Leg[]): Coverage {
  const [unrecorded] = factsOf(record, 'unrecorded');
  const [first] = record.steps;
  const excluded =
    unrecorded?.isExcluded === true || (first?.state === 'stopped' && first.actor === RULES_ACTOR);
  const missed = !excluded && (unrecorded !== undefined || talkedUnrecorded(legs));
  return { missed, missedAt: (missed && unrecorded?.line) || null, excluded };
}

/** With serve down, the one sign of a Dial without callreel-leg is that the agent who called out was connected. */
export function talkedUnrecorded(legs: Leg[]): boolean {
  const [origin, ...others] = legs;
  // A call that also rang a colleague may have been taken by anyone.
  const explains = (leg: Leg) => wasAnswered(leg) || (leg.role === 'inside' && !isLocal(leg.channel));
  if (!origin?.hangup?.talkMs || origin.role === 'outside') return false;
  // An agent who stays off hook may still have the talk time of the call before.
  return origin.hangup.at - origin.hangup.talkMs >= origin.startedAt && !others.some(explains);
}

/** The endpoint that carries the outside party, or the last that was tried. `tried` are those that got no leg. */
export function trunkOf(
  record: CallRecord,
  legs: Leg[],
  tried: { endpoint: string; at: number }[],
  answeredAt: number | null,
): string | null {
  const outside = legs.filter(({ role, channel }) => role === 'outside' && channel);
  // A leg that was dialled after the answer is a transfer's, and not the one behind a recorded Local channel.
  const behind = (local: Leg) =>
    legs.find(
      (leg) =>
        leg.dialled &&
        wasAnswered(leg) &&
        !isLocal(leg.channel) &&
        leg.startedAt >= local.startedAt &&
        leg.startedAt <= (answeredAt ?? 0),
    );
  const carrier = outside.find((leg) => !leg.dialled || wasAnswered(leg));
  const channel =
    (carrier?.dialled && isLocal(carrier.channel) ? behind(carrier) : carrier)?.channel ??
    factsOf(record, 'unrecorded')[0]?.channel ??
    (talkedUnrecorded(legs) ? legs[0]?.hangup?.answerer : undefined);
  if (carrier || channel) return channel && !isLocal(channel) ? endpointOf(channel) : null;

  const attempts = outside.flatMap((leg) =>
    isLocal(leg.channel) ? [] : { endpoint: endpointOf(leg.channel), at: leg.startedAt },
  );
  return [...tried, ...attempts].sort((a, b) => a.at - b.at).at(-1)?.endpoint ?? null;
}
