import type { Surroundings, Tracked } from './live-calls.js';

const SIDES = ['left', 'right'] as const;

/** A second of RTP is 50 packets. Comfort noise sends far fewer. */
const FLOWING_PACKETS = 25;

interface Silence {
  packets: number | undefined;
  /** A muted phone sends zeros too, and no cut changes that, so each silence gets one. */
  wasCut: boolean;
}

/**
 * Debian's Asterisk 22 drops a stream from the recording when its sequence numbers jump back. Bridge and hold
 * events announce most such jumps. This finds the rest, as RTP that flows while its file gets zeros.
 */
export class VoiceWatch {
  readonly #silences = new WeakMap<Tracked, Partial<Record<(typeof SIDES)[number], Silence>>>();

  constructor(private readonly around: Surroundings) {}

  /** Call once a second. */
  async check(tracked: Tracked): Promise<void> {
    const { spool, pbx, log } = this.around;
    const { call, recorder } = tracked;
    const [leg, segment] = [call.recordedLeg, recorder.currentSegment()];
    if (!leg || !segment) return;
    const silences = this.#silences.get(tracked) ?? {};
    this.#silences.set(tracked, silences);

    for (const side of SIDES) {
      const isSilent = spool.endsInSilence(call.id, segment, side);
      if (isSilent === false) silences[side] = undefined;
      const before = silences[side];
      if (!isSilent || before?.wasCut) continue;

      const packets = await pbx.packets({ id: leg.id, name: leg.channel }, side);
      const isFlowing = (packets ?? 0) - (before?.packets ?? Infinity) >= FLOWING_PACKETS;
      silences[side] = { packets, wasCut: isFlowing };
      if (!isFlowing) continue;
      log.warn({ callId: call.id, side }, 'RTP flows but its recording is silent; starting a new segment');
      return recorder.cut();
    }
  }
}
