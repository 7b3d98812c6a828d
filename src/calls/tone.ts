import type { LiveCall } from './live-call.js';
import type { Channel, Pbx } from './ports.js';
import { confirmedState } from './timeline.js';

/**
 * Sounds the call's state to both parties. It plays on the inside leg if there is one, since a snoop on the
 * recorded leg would keep a cut from curing a lost voice.
 */
export async function soundState(pbx: Pbx, call: LiveCall, inside: Channel | undefined): Promise<void> {
  const leg = call.recordedLeg?.id;
  const state = call.wantedState();
  // The tone is proof. If a later change is under way, that one will sound its own.
  if (!leg || state !== confirmedState(call.record)) return;
  await pbx.playTone(state === 'recording' ? 'recording' : 'paused', inside?.id ?? leg, leg);
}
