import { type Channel, endpointOf, isLocal } from '../model/channels.js';
import type { LiveCalls } from './live-calls.js';
import type { Pbx } from './ports.js';
import type { Topology } from './topology.js';

/** Why an endpoint has no call to pause. A CRM may take a card after `not_recorded`, so any doubt is `unconfirmed`. */
export const NO_CALL_REASONS = ['not_recorded', 'no_call', 'unknown_endpoint', 'unconfirmed'] as const;
export type NoCallReason = (typeof NO_CALL_REASONS)[number];

/** Asks the PBX, since events tell only of recorded calls and of bridges. Rejects if it cannot look. */
export async function whyNoCall(
  pbx: Pbx,
  { calls, topology }: { calls: LiveCalls; topology: Topology },
  endpoint: string,
): Promise<NoCallReason> {
  const ids = await pbx.channelIdsOf(endpoint);
  if (pbx.isLate()) return 'unconfirmed';
  const bridged = topology.bridged();
  const own = bridged.filter(
    ({ id, name }) =>
      ids?.includes(id) || endpointOf(name) === endpoint || calls.ofLeg(id)?.call.agentOf(id) === endpoint,
  );
  // It rings, dials, spies or is in an application, and may be on a recorded call in a moment.
  if (ids?.some((id) => !own.some((channel) => channel.id === id))) return 'unconfirmed';
  if (own.length === 0) return ids ? 'no_call' : 'unknown_endpoint';

  const isTalking = ({ id, name }: Channel) =>
    topology.bridgedWith(name).some((other) => other.id !== id && !isLocal(other.name));
  if (!own.every(isTalking)) return 'unconfirmed';

  const names = new Set(own.flatMap(({ name }) => [...topology.listenersOf(name)]));
  const listeners = bridged.filter(({ name }) => names.has(name));
  // A spy is in no bridge, and may record. An agent who consults a colleague comes back to the recorded call.
  if (listeners.length < names.size || listeners.some(({ id }) => calls.ofLeg(id)?.call.outsideLegs.length))
    return 'unconfirmed';
  const recorded = await Promise.all(listeners.map((channel) => pbx.mayBeRecorded(channel)));
  return recorded.includes(true) ? 'unconfirmed' : 'not_recorded';
}
