import type { Surroundings, Tracked } from './live-calls.js';
import type { Side } from './ports.js';

/** A second of RTP is 50 packets. Comfort noise sends far fewer. */
const FLOWING_PACKETS = 25;
/** Asterisk writes a file every two seconds of audio. */
const UNWRITTEN = { seconds: 3, packets: 150 };

interface Voice {
  side: Side;
  segment: number;
  size: number;
  secondsUnchanged: number;
  isSilent?: boolean;
  isStill?: boolean;
  /** The RTP count in the last second of a silence, or in the first of a standstill. */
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
  readonly #voices = new WeakMap<Tracked, Voice[]>();

  constructor(private readonly around: Surroundings) {}

  /** Call once a second. */
  async check(tracked: Tracked): Promise<void> {
    for (const voice of this.#doubtful(tracked)) await this.#cutIfSent(tracked, voice);
  }

  /** The voices whose file has stopped growing, or ends in zeros. */
  #doubtful(tracked: Tracked): Voice[] {
    const { spool } = this.around;
    const { call, recorder } = tracked;
    const [leg, segment] = [call.recordedLeg, recorder.currentSegment()];
    if (!leg || !segment) return [];

    return this.#voicesOf(tracked).filter((voice) => {
      const size = spool.sizeOf(call.id, segment, voice.side);
      if (segment === voice.segment && size === voice.size) voice.secondsUnchanged++;
      else {
        const isSilent = spool.isSilentAt(call.id, segment, voice.side, size);
        Object.assign(voice, { segment, size, secondsUnchanged: 0, isSilent });
        if (isSilent === false) voice.wasCut = false;
      }
      // A leg's first segment has nothing to write until the leg is answered.
      voice.isStill =
        voice.secondsUnchanged >= UNWRITTEN.seconds &&
        (size > 0 || leg.answeredAt !== null || call.steps()[segment - 1]?.source !== 'start');
      const isDoubtful = voice.isStill || (voice.isSilent && !voice.wasCut);
      if (!isDoubtful) voice.packets = undefined;
      return isDoubtful;
    });
  }

  async #cutIfSent({ call, recorder }: Tracked, voice: Voice): Promise<void> {
    const leg = call.recordedLeg;
    if (recorder.currentSegment() !== voice.segment) return;
    const packets = leg && (await this.around.pbx.packets({ id: leg.id, name: leg.channel }, voice.side));
    const sent = (packets ?? 0) - (voice.packets ?? Infinity);
    voice.packets = voice.isStill ? (voice.packets ?? packets) : packets;
    if (sent < (voice.isStill ? UNWRITTEN.packets : FLOWING_PACKETS)) return;

    Object.assign(voice, { packets: undefined, wasCut: true });
    this.around.log.warn(
      { callId: call.id, side: voice.side },
      'RTP flows but is not recorded; starting a new segment',
    );
    await recorder.cut();
  }

  #voicesOf(tracked: Tracked): Voice[] {
    const voices =
      this.#voices.get(tracked) ??
      (['left', 'right'] as const).map((side) => ({ side, segment: 0, size: 0, secondsUnchanged: 0 }));
    this.#voices.set(tracked, voices);
    return voices;
  }
}
