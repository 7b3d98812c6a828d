import { type CallRecord, type Target, factsOf } from './record.js';

/** Asterisk reads a technology in any letter case, and a channel's name has it in its own. */
const keyOf = ({ technology, endpoint, number }: Target) =>
  `${technology.toLowerCase()}/${endpoint}/${number}`;

/**
 * The targets for which a Dial made no leg, as it does for an endpoint that is unreachable, unregistered or unknown.
 * Legs are journaled after their Dial, so a Dial is judged only once something has followed that none of them can.
 */
export function unreachableTargets(record: CallRecord, hasEnded: boolean): (Target & { at: number })[] {
  const diallings = factsOf(record, 'dialling');
  if (diallings.length === 0) return [];
  const unclaimed = factsOf(record, 'dial');
  return diallings.flatMap(({ at, leg, targets }, index) => {
    const next = diallings.slice(index + 1).find((later) => later.leg === leg)?.at;
    const missing = targets.filter((target) => {
      const made = unclaimed.findIndex(
        (dial) =>
          dial.at >= at &&
          dial.at <= (next ?? Infinity) &&
          dial.target &&
          keyOf(dial.target) === keyOf(target),
      );
      return made < 0 || !unclaimed.splice(made, 1);
    });
    return next !== undefined || hasEnded ? missing.map((target) => ({ ...target, at })) : [];
  });
}
