import type { Call } from './call.js';
import type { Scan } from './model/scan.js';

/** Who was on the call at each finding that was not dismissed. Null stands for a finding with no known agent. */
export function whoForgot(call: Call, scan: Scan | null): (string | null)[] {
  const standing = (scan?.findings ?? []).filter(({ review }) => review?.action !== 'dismiss');
  return [...new Set(standing.map(({ fromMs, toMs }) => agentAt(call, timeAt(call, (fromMs + toMs) / 2))))];
}

/** Counts back from the next pause, hold or end, so it does not matter how much of those the MP3 leaves out. */
function timeAt({ recording, onHold, endedAt, startedAt }: Call, offsetMs: number): number {
  const end = { startedAt: recording.stop?.at ?? endedAt ?? startedAt, offsetMs: recording.durationMs };
  const [next = end] = [...recording.pauses, ...onHold]
    .filter((each) => (each.offsetMs ?? -1) >= offsetMs)
    .sort((a, b) => Date.parse(a.startedAt) - Date.parse(b.startedAt));
  return Date.parse(next.startedAt) - ((next.offsetMs ?? offsetMs) - offsetMs);
}

/**
 * An agent who was dialled has times. One who made the call, or got it by an attended transfer, has only a place in the
 * order of the agents, and is named if nobody else can have been there.
 */
function agentAt({ agents, attempts }: Call, at: number): string | null {
  let present: string | undefined;
  const untimed = [];
  for (const agent of agents) {
    const own = attempts.filter(({ endpoint, answeredAt }) => endpoint === agent && answeredAt);
    const begun = own.filter(({ answeredAt }) => Date.parse(answeredAt ?? '') <= at);
    if (own.length === 0) untimed.push(agent);
    else if (begun.length === 0) break;
    else if (begun.some(({ endedAt }) => !endedAt || Date.parse(endedAt) > at)) present = agent;
  }
  return present ?? (untimed.length === 1 ? untimed[0] : null) ?? null;
}
