import type { Call } from '../../calls/call.js';
import { distinct } from '../../calls/model/agents.js';
import { type Attempt, SIP_TECHNOLOGIES } from '../../calls/model/attempts.js';

// A signed call is never rewritten, so what an older release did not store is worked out whenever the call is read.
// Migrations 6 and 9 have copies of these rules, by which they filled the columns for searching.

/** A leg that is cancelled this near to the end of its call was still ringing when the caller hung up. */
const HANGUP_MS = 2000;

export function inNewestFormat(stored: Call): Call {
  const call = 'agents' in stored ? stored : withAgents(stored);
  return 'trunk' in call ? call : withTrunk(call);
}

const isOnPhone = ({ technology }: Attempt) => technology !== 'Local';
const isAnswered = ({ outcome }: Attempt) => outcome === 'answered';

/** Version 0.1.0 did not store who took part, so an answered leg of an inbound call is taken for an agent's. */
function withAgents(call: Call): Call {
  const answered = call.attempts.filter(isAnswered).filter(isOnPhone);
  const paused = call.recording.pauses.map(({ agent }) => (agent?.includes('@') ? null : agent));
  const agents = distinct([
    ...(call.direction === 'inbound' ? answered.map(({ endpoint }) => endpoint) : []),
    ...paused,
  ]);
  return {
    ...call,
    agents,
    queues: [],
    pbx: { name: '', linkedid: '', uniqueids: [], sipCallIds: [] },
    onHold: [],
  };
}

/** Before schema 9, nothing was stored of the leg that an inbound call came in on, and no call was checked for a recorder. */
function withTrunk(call: Call): Call {
  const { direction, startedAt, endedAt, attempts, agents, recording } = call;
  const outside = attempts.filter((each) => isOnPhone(each) && !agents.includes(each.endpoint));
  const abandoned = direction === 'inbound' && agents.length === 0 && wasAbandoned(call);
  const waitedUntil = abandoned ? endedAt : attempts.find(isAnswered)?.answeredAt;
  return {
    ...call,
    trunk: direction === 'outbound' ? ((outside.find(isAnswered) ?? outside.at(-1))?.endpoint ?? null) : null,
    waitMs:
      direction === 'inbound' && waitedUntil
        ? Math.max(0, Date.parse(waitedUntil) - Date.parse(startedAt))
        : null,
    abandoned,
    attempts: attempts.map((each) => ({ ...each, cause: hadNoResponse(each) ? 'no-response' : null })),
    recording: { ...recording, missed: false, missedAt: null, excluded: false },
  };
}

function wasAbandoned({ endedAt, attempts, queues, imported }: Call): boolean {
  if (!endedAt || imported || attempts.some(isAnswered)) return false;
  const rangToTheEnd = (attempt: Attempt) =>
    attempt.outcome === 'cancelled' && Date.parse(endedAt) - Date.parse(attempt.endedAt ?? '') < HANGUP_MS;
  return attempts.length > 0 ? attempts.some(rangToTheEnd) : queues.length > 0;
}

const hadNoResponse = ({ outcome, sipCode, technology, pddMs }: Attempt) =>
  outcome === 'failed' && sipCode === null && pddMs === null && SIP_TECHNOLOGIES.includes(technology);
