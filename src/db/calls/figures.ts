import type { Call } from '../../calls/call.js';
import type { Tables } from '../schema.js';

type Figures = Tables['call_figures'];

/** Whether the outside party got through to someone. That the PBX answered, to play a menu or music, is not enough. */
function wasConnected(call: Call): boolean {
  const { direction, answeredAt, waitMs, abandoned, agents, recording } = call;
  if (recording.missed) return true;
  if (direction === 'outbound' || answeredAt === null) return answeredAt !== null;
  // A call that a setting left out is listed only once it is bridged, perhaps with no agent and no attempt.
  const isListedByBridge = recording.excluded && recording.stop === null;
  return !abandoned && (waitMs !== null || agents.length > 0 || isListedByBridge);
}

/** Null while it is still open. */
export function resultOf(call: Call): Figures['result'] {
  if (wasConnected(call)) return 'answered';
  if (call.abandoned) return 'abandoned';
  return call.state === 'ended' ? 'unanswered' : null;
}

/** Null unless the call was answered on a trunk. */
export function coverageOf(call: Call): Figures['coverage'] {
  if (call.recording.missed) return 'missed';
  if (call.trunk === null || !wasConnected(call)) return null;
  return call.recording.excluded ? 'excluded' : 'recorded';
}

/** The position of the attempt on an outbound call's trunk that was answered, or else of the last, or -1. */
export function trunkPositionOf({ direction, trunk, attempts }: Call): number {
  if (direction === 'inbound') return -1;
  const answered = attempts.findIndex(
    ({ endpoint, outcome }) => endpoint === trunk && outcome === 'answered',
  );
  return answered >= 0 ? answered : attempts.findLastIndex(({ endpoint }) => endpoint === trunk);
}

/** Null while the call is live. A caller who gave up has only heard ringing or music. */
export function talkMsOf({ answeredAt, endedAt, abandoned }: Call): number | null {
  if (!endedAt) return null;
  return answeredAt && !abandoned ? Math.max(0, Date.parse(endedAt) - Date.parse(answeredAt)) : 0;
}
