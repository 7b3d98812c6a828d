import { queuesOf } from './agents.js';
import { PACKET_MS } from './intervals.js';
import { type Leg, wasAnswered } from './legs.js';
import { isLocal } from './channels.js';
import { type CallRecord, factsOf } from './record.js';

/** How long an inbound caller waited for an agent, and whether they gave up. Null if nobody was tried, or they still wait. */
export function waitingOf(record: CallRecord, legs: Leg[]): { waitMs: number | null; abandoned: boolean } {
  const [start] = factsOf(record, 'call');
  const [caller] = legs;
  if (start?.direction !== 'inbound' || !caller) return { waitMs: null, abandoned: false };

  const dialled = legs.filter((leg) => leg.dialled);
  // A Local channel may answer by itself, for an announcement or a second queue.
  const people = dialled.some(({ channel }) => !isLocal(channel))
    ? dialled.filter(({ channel }) => !isLocal(channel))
    : dialled;
  const answeredAt = Math.min(
    ...people.filter(wasAnswered).map((leg) => answerTimeOf(leg, caller)),
    ...factsOf(record, 'joined').map(({ at }) => at),
  );
  if (answeredAt < Infinity) return { waitMs: Math.max(0, answeredAt - start.at), abandoned: false };

  const wasTried =
    dialled.length > 0 || queuesOf(record).length > 0 || factsOf(record, 'dialling').length > 0;
  // With serve down, only this tells of an agent whose leg did not run callreel-leg.
  const hasTalked = Boolean(caller.hangup?.peer) && !isLocal(caller.hangup?.peer ?? '');
  const abandoned = wasTried && !hasTalked && caller.hangup?.hasHungUp === true;
  return { waitMs: abandoned ? (caller.endedAt ?? start.at) - start.at : null, abandoned };
}

/** With serve down, the answer is reckoned back from the leg's end. */
function answerTimeOf({ answeredAt, startedAt, channel, hangup }: Leg, caller: Leg): number {
  if (answeredAt !== null || !hangup) return answeredAt ?? startedAt;
  const { peer, talkMs } = caller.hangup ?? {};
  const lastedMs = (peer === channel && talkMs) || (hangup.packetsIn ?? 0) * PACKET_MS;
  return lastedMs ? Math.max(startedAt, hangup.at - lastedMs) : startedAt;
}
