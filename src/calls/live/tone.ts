import type { CallSession } from './live-calls.js';
import type { Channel, Pbx } from './ports.js';
import { confirmedState } from '../pause/timeline.js';

/**
 * Sounds the call's state to both parties. It plays on the inside leg if there is one, since a snoop on the
 * recorded leg would keep a cut from curing a lost voice.
 */
export async function soundState(
  pbx: Pbx,
  { call, recorder }: CallSession,
  inside: Channel | undefined,
): Promise<void> {
  const leg = call.recordedLeg?.id;
  const state = recorder.wantedState;
  // The tone is proof. If a later change is under way, that one will sound its own.
  if (!leg || state !== confirmedState(call.record) || (state === 'recording' && call.openCovers.length > 0))
    return;
  await pbx.playTone(state === 'recording' ? 'recording' : 'paused', inside?.id ?? leg, leg);
}
