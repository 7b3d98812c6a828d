import { type CallRecord, type FactOf, type Role, factsOf } from './record.js';

export interface Leg {
  id: string;
  channel: string;
  role: Role;
  /** False for the channel that began the call, and for one that took a recorded leg's place. */
  dialled: boolean;
  /** It is on a trunk, and was connected with no recorder. */
  isUnrecorded: boolean;
  startedAt: number;
  rangAt: number | null;
  answeredAt: number | null;
  endedAt: number | null;
  hangup: FactOf<'hangup'> | undefined;
  /** The last response that it received, or empty. */
  response: string;
}

/** The channel that began the call, then each dialled one in order. */
export function legsOf(record: CallRecord): Leg[] {
  const byLeg = <Fact extends { leg: string }>(facts: Fact[]) =>
    new Map(facts.map((fact) => [fact.leg, fact]));
  const rings = byLeg(factsOf(record, 'ring'));
  const answers = byLeg(factsOf(record, 'answer'));
  const hangups = byLeg(factsOf(record, 'hangup'));
  const losses = byLeg(factsOf(record, 'lost'));
  const responses = factsOf(record, 'response');
  const keys = byLeg(factsOf(record, 'keys'));
  const unrecorded = byLeg(factsOf(record, 'unrecorded'));
  const leg = (id: string, channel: string, role: Role, dialled: boolean, startedAt: number): Leg => ({
    id,
    channel,
    role: role === 'third' && keys.has(id) ? 'inside' : role,
    dialled,
    isUnrecorded: unrecorded.has(id),
    startedAt,
    rangAt: rings.get(id)?.at ?? null,
    answeredAt: (answers.get(id) ?? unrecorded.get(id))?.at ?? null,
    endedAt: (hangups.get(id) ?? losses.get(id))?.at ?? null,
    hangup: hangups.get(id),
    response: hangups.get(id)?.response ?? responses.find((fact) => fact.channel === channel)?.response ?? '',
  });

  const legs = [
    ...factsOf(record, 'call').map((call) => leg(call.leg, call.channel, call.role, false, call.at)),
    ...factsOf(record, 'dial').map((dial) => leg(dial.leg, dial.channel, dial.role, true, dial.at)),
    ...factsOf(record, 'successor').map(({ leg: id, channel, at }) => ({
      ...leg(id, channel, 'outside', false, at),
      answeredAt: at,
    })),
  ];
  for (const { leg: id, channel, at } of unrecorded.values())
    if (!legs.some((each) => each.id === id)) legs.push(leg(id, channel, 'third', true, at));
  // A recorded leg counts even if the journal line that announced it is torn.
  for (const step of record.steps) {
    if (step.leg && !legs.some(({ id }) => id === step.leg)) {
      legs.push(leg(step.leg, '', 'outside', false, step.at));
    }
  }
  // With nothing else left of the call, the word that it ended stands for its one leg.
  const ends = [...hangups.values(), ...losses.values()];
  return legs.length > 0 ? legs : ends.slice(-1).map((end) => leg(end.leg, '', 'outside', false, end.at));
}

export const wasAnswered = (leg: Leg) => leg.answeredAt !== null || leg.hangup?.wasUp === true;

/**
 * The legs whose end is the call's end. An agent's leg may go on with someone else. In a journal that names no
 * build, an agent who called out stayed on one call, whoever they dialled next.
 */
export function carryingLegs(record: CallRecord, legs = legsOf(record)): Leg[] {
  const outside = legs.filter((leg) => leg.role === 'outside');
  const endsWithCustomer = factsOf(record, 'call')[0]?.build && outside.some(wasAnswered);
  return endsWithCustomer ? outside : legs.filter((leg) => !leg.dialled || leg.role === 'outside');
}

export function endOf(record: CallRecord, legs = legsOf(record)): number | null {
  const ends = carryingLegs(record, legs).map((leg) => leg.endedAt);
  return ends.length > 0 && ends.every((at) => at !== null) ? Math.max(...ends) : null;
}

/** The legs that ended because Asterisk did. A leg can also end with no hangup handler because a dialplan removed it. */
export function interruptedLegs(record: CallRecord, legs = legsOf(record)): Leg[] {
  const origin = legs[0]?.hangup;
  const seen = factsOf(record, 'lost').flatMap(({ leg, seen }) => (seen ? leg : []));
  const wasRefused = (leg: Leg) =>
    leg.response !== '' || (leg.dialled && !wasAnswered(leg) && origin && !origin.talkMs);
  return carryingLegs(record, legs).filter(
    (leg) => leg.endedAt !== null && !leg.hangup && !seen.includes(leg.id) && !wasRefused(leg),
  );
}

/** From when the app saw the call's events in time, right to its end. An earlier leg's word says nothing of the end. */
export function watchedSince(record: CallRecord, legs = legsOf(record)): number {
  const recorded = legs.filter(({ role }) => role === 'outside');
  const endedAt = Math.max(...recorded.map((leg) => leg.endedAt ?? Infinity));
  const last = recorded.findLast((leg) => leg.endedAt === endedAt);
  return factsOf(record, 'watched').find(({ leg }) => leg === last?.id)?.at ?? Infinity;
}

export const haveAllEnded = (legs: Leg[]) => legs.every((leg) => leg.endedAt !== null);

/** True once nothing more can be written about the call. */
export function isSettled(record: CallRecord): boolean {
  return haveAllEnded(legsOf(record));
}
