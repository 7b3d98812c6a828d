import { madeAt } from './channels.js';
import { type Leg, wasAnswered } from './legs.js';
import { type CallRecord, type FactOf, factsOf } from './record.js';

/** A call that has left by a trunk is back within this long. */
const LOOP_MS = 15_000;
/** A carrier may rewrite the start of a number, or present only its end. */
const DIGITS = { public: 7, fewestPresented: 4 };

/**
 * Whether a call that arrived is this dialled leg, come back in through a carrier. Asterisk sees no link between the
 * two. They share a Call-ID, or else a number and a moment. A wrong yes pauses a call too often, and a wrong no leaks.
 */
export function loopsBack(record: CallRecord, legs: Leg[], leg: Leg, arrival: FactOf<'call'>): boolean {
  if (!leg.dialled || arrival.direction !== 'inbound' || arrival.at < leg.startedAt) return false;
  const dial = factsOf(record, 'dial').find((fact) => fact.leg === leg.id);
  if (dial?.sipCallId && dial.sipCallId === arrival.sipCallId) return true;
  if (!dial || !isSameNumber(dial, arrival.toNumber)) return false;

  // The channel may have been made long before its call began.
  const arrivedAt = madeAt(arrival.leg) ?? arrival.at;
  const latest = Math.min(leg.answeredAt ?? Infinity, leg.endedAt ?? Infinity, leg.startedAt + LOOP_MS);
  if (arrivedAt <= leg.startedAt - 1000 || arrivedAt > latest) return false;

  // A PBX that passes its calls on under the number that they came to is not calling itself.
  const [start] = factsOf(record, 'call');
  const isFirstDial = !legs.some(
    (each) => each.dialled && each.startedAt < leg.startedAt && wasAnswered(each),
  );
  return !(isFirstDial && start?.role === 'outside' && isSameNumber(dial, start.toNumber));
}

function isSameNumber({ number, role }: FactOf<'dial'>, presented: string): boolean {
  const [dialled = '', arrived = ''] = [number, presented].map((text) => text.replace(/\D/g, ''));
  if (dialled.length < DIGITS.public) return role !== 'inside' && dialled !== '' && number === presented;
  return arrived.length >= DIGITS.fewestPresented && dialled.endsWith(arrived.slice(-DIGITS.public));
}
