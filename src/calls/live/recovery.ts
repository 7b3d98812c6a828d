import type { Log } from '../../lib/log.js';
import { isRequested } from '../model/record.js';
import { LiveCall } from './live-call.js';
import type { CallSpool } from './ports.js';

/** The live calls on which a dead controller had begun a segment rollover or a pause, and had not finished it. */
export function interruptedCalls(spool: CallSpool, log: Log): LiveCall[] {
  return spool.ids().flatMap((id) => {
    const call = new LiveCall(id, spool, log, () => undefined);
    try {
      return isInterrupted(call, spool) ? call : [];
    } catch (error) {
      log.error({ callId: id, err: error }, 'could not read the call');
      return [];
    }
  });
}

function isInterrupted(call: LiveCall, spool: CallSpool): boolean {
  const steps = call.steps();
  const [last, number] = [steps.at(-1), steps.length];
  if (last?.writer !== 'app') return false;
  call.reload();
  if (call.hasEnded) return false;
  if (last.state !== 'recording' || !last.leg) return !call.isClosed(number);
  // A resume is left alone: whoever asked for it got no answer, and may take the call for paused.
  return !isRequested(last) && !spool.hasStarted(call.id, number);
}
