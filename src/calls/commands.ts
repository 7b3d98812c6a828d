import { hash } from 'node:crypto';
import { type Call, describeCall } from './call.js';
import { type Asker, type Command, OUTDATED } from './control.js';
import { beep } from './live/beep.js';
import { ChannelGone, ControlError } from './live/errors.js';
import type { Model } from './live/event-handlers.js';
import type { CallSession, Deps } from './live/live-calls.js';
import { TIMINGS } from './pause/timings.js';
import { hasPaused, isLockedAgainst } from './pause/transitions.js';
import { reasonOf } from '../lib/errors.js';

/** The dialplan copies the owners from step to step, so they are short and plain. */
function ownerOf({ actor, pauseId }: Asker): string {
  const token = `api-${hash('sha1', actor).slice(0, 12)}`;
  return pauseId ? `${token}-${hash('sha1', pauseId).slice(0, 6)}` : token;
}

const notLive = () => new ControlError('call_not_live', 'The call is not live on this PBX.');

/** Carries out one command of the API, and answers with the call as it then is. */
export async function runCommand(
  { pbx, log, sleep }: Deps,
  { calls, parties, sharedPauses }: Model,
  callId: string,
  command: Command,
  asker: Asker,
): Promise<Call> {
  const session = calls.find(callId);
  if (!session?.call.legs.length || session.call.hasEnded) throw notLive();
  if (pbx.isOutdated()) throw new ControlError('dialplan_outdated', `${OUTDATED}.`);
  if (!pbx.links().ami) throw new ControlError('pbx_unavailable', 'AMI is not connected.');

  const { call, recorder } = session;
  if (command === 'resume' && call.legs.some((leg) => leg.isUnrecorded && leg.endedAt === null))
    throw new ControlError('recording_stopped', 'Nothing records this call.');
  const before = call.readStatus().state;
  const cause = { at: Date.now(), source: 'api', actor: asker.actor, owner: ownerOf(asker) } as const;
  try {
    const change =
      command === 'resume'
        ? resume(session, asker)
        : recorder.pauseOrStop(command === 'stop' ? 'stopped' : 'paused', {
            ...cause,
            locks: command === 'lock',
          });
    call.steps();
    await Promise.all([change, sharedPauses.reconcile(call.outsideLegs.map((leg) => leg.channel))]);
  } catch (error) {
    if (error instanceof ControlError) throw error;
    if (error instanceof ChannelGone) {
      // The hangup is in the journal by now, though its event may still be on its way.
      call.reload();
      throw notLive();
    }
    log.error({ callId, err: error }, `could not ${command}`);
    throw new ControlError('pbx_unavailable', `The PBX did not confirm: ${reasonOf(error)}.`);
  }

  const { requested, state, covers } = call.readStatus();
  if (command === 'resume' && requested === 'recording' && covers.length > 0) {
    const reason = covers.some(({ kind }) => kind === 'mute')
      ? 'another system has muted it'
      : 'it can hear a paused call';
    throw new ControlError(
      'pause_shared',
      `The call stays paused, since ${reason}. It continues by itself after that.`,
    );
  }
  if (command !== 'resume' && state === 'recording' && !call.hasEnded)
    throw new ControlError('pause_overtaken', 'The call was resumed before the PBX confirmed the pause.');
  calls.inBackground(session, 'play the tone', async () => {
    // The answer goes out first.
    await sleep(0);
    if ((before === 'recording') !== (state === 'recording'))
      await beep(pbx, session, parties.insideOf(session)[0]);
  });
  return { ...describeCall(call.record), tags: undefined };
}

async function resume({ call, recorder }: CallSession, asker: Asker): Promise<void> {
  const [at, owner] = [Date.now(), ownerOf(asker)];
  const { actor, sentAt = at, force, isLimited, hasGone, pauseId } = asker;
  // Whoever gave up on it has taken the call for paused ever since.
  if (hasGone?.() && at - sentAt > TIMINGS.staleResume) return;
  // A client that sends and does not wait may have been held up where we cannot see it.
  const isRelease = hasGone?.() || (!force && (Boolean(pauseId) || hasPaused(call.steps(), owner)));
  if (isLimited && !isRelease && isLockedAgainst(call.status.owners, owner))
    throw new ControlError(
      'pause_locked',
      'Somebody else has locked the pause, and a limited token cannot end that.',
    );
  await recorder.resume({ at, sentAt, source: 'api', actor, owner, isRelease });
}
