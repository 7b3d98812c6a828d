import type { Channel } from '../model/channels.js';
import type { CallSession } from './live-calls.js';
import type { Audience, Pbx } from './ports.js';

/**
 * Sounds the call's state. It plays on the inside leg if there is one, since a snoop on the recorded leg would keep a
 * rollover from curing a lost voice.
 */
export async function beep(
  pbx: Pbx,
  { call }: CallSession,
  inside: Channel | undefined,
  audience: Audience = 'both',
): Promise<void> {
  const leg = call.recordedLeg;
  const { state, target } = call.readStatus();
  // The tone is proof. If a later change is under way, that one will sound its own.
  if (!leg || state !== target) return;
  const recorded = { id: leg.id, name: leg.channel };
  await pbx.playTone(state === 'recording' ? 'recording' : 'paused', inside ?? recorded, recorded, audience);
}
