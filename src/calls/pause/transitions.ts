import { type Step, type StepRequest, isRequested } from '../model/record.js';
import { RULES_ACTOR } from '../model/rules.js';
import { TIMINGS } from './timings.js';

type Change = Pick<Step, 'state' | 'owners' | 'locked' | 'isRelease'>;

/** The owners of a pause that have no name of their own. The dialplan uses the same words. */
export const OWNERS = { keys: 'keys', consent: RULES_ACTOR, unknown: 'unknown' };

/** The dialplan reads 1 KB of a step. */
const MAX_OWNERS = 24;

const lockOf = (owner: string) => `${owner}-lock`;
const isLock = (owner: string) => owner.endsWith('-lock');
/** An asker also owns whatever extends its name: its lock, and a token's named pauses. */
const isOwnedBy = (owner: string, asker = '') => owner === asker || owner.startsWith(`${asker}-`);

/** Whose pauses hold the call after this step. A step that names nobody is a stranger's. */
export function ownersOf(step: Step | undefined): string[] {
  if (step?.state !== 'paused') return [];
  const { owners = [OWNERS.unknown], locked } = step;
  return locked && !owners.some(isLock) ? [...owners, lockOf(OWNERS.unknown)] : owners;
}

export const hasPaused = (steps: readonly Step[], asker: string) =>
  steps.some(({ owners }) => owners?.some((owner) => isOwnedBy(owner, asker)));

export const isLockedAgainst = (owners: string[], asker: string) =>
  owners.some((owner) => isLock(owner) && !isOwnedBy(owner, asker));

function pausedFor(owners: string[]): Change {
  const named = owners.map((owner, index) =>
    index < MAX_OWNERS ? owner : isLock(owner) ? lockOf(OWNERS.unknown) : OWNERS.unknown,
  );
  return { state: 'paused', owners: [...new Set(named)], ...(owners.some(isLock) && { locked: true }) };
}

/** What a step that cannot be read is taken to have done. */
export const strangersPause = (last: Step | undefined): Change =>
  last?.state === 'stopped' ? { state: 'stopped' } : pausedFor([...ownersOf(last), OWNERS.unknown]);

/**
 * The change that a request makes, or undefined if it takes no step. `callreel-step` in the dialplan decides the
 * same, and one table tests both.
 */
export function transition(steps: readonly Step[], request: StepRequest): Change | undefined {
  const { wanted, source, owner = OWNERS.keys, locks, restores } = request;
  const last = steps.at(-1);
  const { state, locked } = last ?? { state: 'recording' };
  if (source === 'start') return state === 'recording' ? { state } : undefined;
  if (state === 'stopped' || wanted === 'stopped') return { state: 'stopped', ...(locked && { locked }) };

  const owners = ownersOf(last);
  if (wanted === 'paused' || (wanted === 'toggle' && (state === 'recording' || locked)))
    return pausedFor([...owners, ...(restores ?? [locks ? lockOf(owner) : owner])]);

  // A resume cannot have meant a pause that was asked for after it was sent.
  const newer = steps.filter(
    (step) => step.state === 'paused' && !step.isRelease && step.at >= (request.sentAt ?? Infinity),
  );
  // One token may hold several named pauses.
  const isAnothers = (step: Step) => {
    const before = ownersOf(steps[steps.indexOf(step) - 1]);
    return step.owners?.some((each) => !before.includes(each) && !isOwnedBy(each, owner));
  };
  if (newer.some((step) => step.source === source && step.actor === request.actor && !isAnothers(step)))
    return undefined;
  if (!request.isRelease && newer.length === 0)
    return locked && source !== 'api' ? pausedFor(owners) : { state: 'recording' };

  const others = owners.filter((each) => !isOwnedBy(each, owner));
  if (others.length === 0) return { state: 'recording', isRelease: true };
  return others.length < owners.length ? { ...pausedFor(others), isRelease: true } : undefined;
}

/** The step for a request that could not be written when it was made, unless later steps have made it void. */
export function lateStep(steps: readonly Step[], request: StepRequest): Omit<Step, 'writer'> | undefined {
  const { at, source, actor } = request;
  if (
    steps.some((step) => step.at === at && step.source === source && step.actor === actor && !step.unreadable)
  )
    return undefined;
  // The attempt may have left an empty file, which reads as a pause.
  const own = steps.find((step) => step.unreadable && step.at >= at - TIMINGS.fileTime);
  const others = steps.filter((step) => step !== own);
  const later = others.filter((step) => step.at > at && isRequested(step));
  // Another pause does not stand in for this one, since each has its owner.
  const ends = (step: Step) =>
    step.state === 'recording' && !step.isRelease && (!request.locks || step.source === 'api');
  const isVoid =
    request.wanted === 'recording' ? later.length > 0 : request.wanted !== 'stopped' && later.some(ends);
  // The empty files of a run of pauses are those pauses' own, and no stranger's.
  const before =
    request.wanted === 'recording'
      ? others
      : others.filter((step) => !step.unreadable || step.at < at - TIMINGS.fileTime);
  const next = isVoid ? undefined : transition(before, request);
  return next && { at, source, actor, leg: '', ...next };
}
