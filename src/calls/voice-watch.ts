import type { Surroundings, Tracked } from './live-calls.js';

const SIDES = ['left', 'right'] as const;

/** A second of RTP is 50 packets. Comfort noise sends far fewer. */
const FLOWING_PACKETS = 25;
/** Asterisk writes a file every two seconds of audio. */
const UNWRITTEN = { ticks: 3, packets: 150 };

interface Side {
  segment: number;
  bytes: number;
  ticksUnchanged: number;
  /** The RTP count at the last tick of a silence, or at the first of a standstill. */
  packets?: number;
  /** A muted phone sends zeros too, and no cut changes that, so each silence gets one. */
  wasCut?: boolean;
}

/**
 * Starts a new segment when RTP flows but does not reach the disk. Debian's Asterisk 22 records zeros for a stream
 * whose sequence numbers jump back, and not every jump comes with an event. A recorder can also be gone: stopped
 * by a StopMixMonitor that named no id, or by a late one of ours whose id had been reused.
 */
export class VoiceWatch {
  readonly #sides = new WeakMap<Tracked, Partial<Record<(typeof SIDES)[number], Side>>>();

  constructor(private readonly around: Surroundings) {}

  /** Call once a second. */
  async check(tracked: Tracked): Promise<void> {
    const { spool, pbx, log } = this.around;
    const { call, recorder } = tracked;
    const [leg, segment] = [call.recordedLeg, recorder.currentSegment()];
    if (!leg || !segment) return;
    const sides = this.#sides.get(tracked) ?? {};
    this.#sides.set(tracked, sides);
    // A leg's first segment has nothing to write until the leg is answered.
    const shouldGrow = leg.answeredAt !== null || call.record.steps[segment - 1]?.source !== 'start';

    for (const name of SIDES) {
      const side = (sides[name] ??= { segment, bytes: 0, ticksUnchanged: 0 });
      const { bytes, isSilent } = spool.tail(call.id, segment, name);
      side.ticksUnchanged = side.segment === segment && side.bytes === bytes ? side.ticksUnchanged + 1 : 0;
      Object.assign(side, { segment, bytes });
      if (isSilent === false) side.wasCut = false;

      const isStill = side.ticksUnchanged >= UNWRITTEN.ticks && (shouldGrow || bytes > 0);
      if (!isStill && (!isSilent || side.wasCut)) {
        side.packets = undefined;
        continue;
      }
      const packets = await pbx.packets({ id: leg.id, name: leg.channel }, name);
      const sent = (packets ?? 0) - (side.packets ?? Infinity);
      side.packets = isStill ? (side.packets ?? packets) : packets;
      if (sent < (isStill ? UNWRITTEN.packets : FLOWING_PACKETS)) continue;

      Object.assign(side, { packets: undefined, wasCut: true });
      log.warn({ callId: call.id, side: name }, 'RTP flows but is not recorded; starting a new segment');
      return recorder.cut();
    }
  }
}
