import { type CallRecord, type Target, factsOf, targetKey } from './record.js';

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
    const missing = [];
    for (const target of targets) {
      const made = unclaimed.findIndex(
        (dial) =>
          dial.at >= at &&
          dial.at <= (next ?? Infinity) &&
          dial.target &&
          targetKey(dial.target) === targetKey(target),
      );
      if (made < 0) missing.push({ ...target, at });
      else unclaimed.splice(made, 1);
    }
    return next !== undefined || hasEnded ? missing : [];
  });
}
