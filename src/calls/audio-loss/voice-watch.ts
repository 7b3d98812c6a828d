import type { Deps, CallSession } from '../live/live-calls.js';
import type { Parties } from '../live/parties.js';
import { type Channel, SIDES, type Side } from '../model/channels.js';
import { StreamSources } from './stream-sources.js';

/** A second of RTP is 50 packets. Comfort noise sends far fewer. */
const FLOWING_PACKETS = 25;
/** Asterisk writes a file every two seconds of audio. */
const UNWRITTEN = { seconds: 3, packets: 150 };
/** A stream that changed longer ago than this has lost enough to be reported. */
const LATE_EVENT_MS = 1000;
/** A leg that has carried no more than this has no earlier stream to be confused with. */
const FIRST_PACKETS = 2;
/** A phone that has been joined or has unheld is sending within this long. */
const FIRST_PACKET_MS = 150;
/** A carrier can take this long after the answer to switch from its early media. */
const SWITCH = { withinMs: 600, pollMs: 30 };
/** A phone may send nothing before the answer, or before its user speaks. Later than this, `check` takes over. */
const FIRST_SENT = { withinMs: 2000, pollMs: 15 };

/** Long enough for a few packets to show whether they reach the recorder. */
const PROBE = { ms: 250, packets: 5 };

interface Voice {
  side: Side;
  segment: number;
  size: number;
  secondsUnchanged: number;
  isSilent?: boolean;
  isStill?: boolean;
  /** The RTP count in the last second of a silence, or in the first of a standstill. */
  packets?: number;
  /** A muted phone sends zeros too, and no rollover changes that, so each silence gets one. */
  wasProbed?: boolean;
  /** A codec that Asterisk cannot translate leaves every segment empty, so that gets one restart. */
  wasRestarted?: boolean;
}

/**
 * Starts a new segment when RTP flows but does not reach the disk. Debian's Asterisk 22 records zeros for a stream
 * whose sequence numbers jump back, and not every jump comes with an event. A recorder can also be gone: stopped
 * by a StopMixMonitor that named no id, or by a late one of ours whose id had been reused.
 */
export class VoiceWatch {
  readonly #sources: StreamSources;
  readonly #voices = new WeakMap<CallSession, Voice[]>();

  constructor(
    private readonly deps: Deps,
    private readonly parties: Parties,
    private readonly watchingSince: () => number,
  ) {
    this.#sources = new StreamSources(deps.pbx, parties);
  }

  /** Call once a second. */
  async check(session: CallSession): Promise<void> {
    const last = session.call.record.steps.at(-1);
    // The process that began this probe has died.
    if (last?.source === 'probe' && Date.now() - last.at > LATE_EVENT_MS)
      await session.recorder.rollOver('', { gapMs: 0 });
    for (const voice of this.#doubtful(session)) await this.#cureIfSent(session, voice);
    const isAtRisk = this.deps.pbx.losesVoices() && session.call.status.target === 'recording';
    const isNew =
      isAtRisk && session.call.recordedLeg?.answeredAt && (await this.#sources.hasChanged(session));
    if (isNew && !this.#mayBeMuted(session)) await session.recorder.rollOver('both');
  }

  /** A new stream may number its packets behind the last one's, and only a new segment would record it. */
  async streamChanged(session: CallSession, at: number): Promise<void> {
    await this.#rollOverFor(session, at);
    await this.#noteSources(session);
  }

  async #rollOverFor(session: CallSession, at: number): Promise<void> {
    if (!this.deps.pbx.losesVoices() || this.#mayBeMuted(session)) return;
    await session.recorder.rollOver(Date.now() - at > LATE_EVENT_MS ? 'both' : '');
  }

  /** The new stream must not be taken for one more change at the next check. */
  async #noteSources(session: CallSession): Promise<void> {
    await this.deps.sleep(FIRST_PACKET_MS);
    if (this.#mayLoseVoice(session) && !session.call.hasEnded) await this.#sources.hasChanged(session);
  }

  /** Somebody has joined the recorded leg. */
  async joined(session: CallSession, at: number): Promise<void> {
    if (await this.#hasCarried(session, 'right')) await this.streamChanged(session, at);
    else if (this.#mayLoseVoice(session)) await this.#noteSources(session);
  }

  /** The voice after early media often comes from another source, at the answer or soon after it. */
  async answered(session: CallSession, at: number): Promise<void> {
    const { pbx, sleep } = this.deps;
    const leg = session.call.recordedLeg;
    if (!leg || !(await this.#hadEarlyMedia(session))) return;
    const channel = { id: leg.id, name: leg.channel };
    const sourceNow = () => pbx.sourceOf(channel);
    // Asked just before the new recorder starts, so that a switch within the rollover does not cost a second one.
    const [early] = await Promise.all([
      sleep(SWITCH.pollMs).then(sourceNow),
      this.#rollOverOnceSending(session, channel, at),
    ]);
    while (early && Date.now() < at + SWITCH.withinMs) {
      if ((await sourceNow()) !== early) return this.streamChanged(session, Date.now());
      await sleep(SWITCH.pollMs);
    }
  }

  /** A dropped frame does not remove a stopped recorder, so a rollover cures a voice only while the other voice flows. */
  async #rollOverOnceSending(session: CallSession, leg: Channel, at: number): Promise<void> {
    const sent = async () => (await this.deps.pbx.packets(leg, 'right')) ?? Infinity;
    await this.#rollOverFor(session, at);
    // Of two packets, the first has passed before the new recorder started.
    if ((await sent()) >= 2) return;
    while ((await sent()) === 0 && Date.now() < at + FIRST_SENT.withinMs)
      await this.deps.sleep(FIRST_SENT.pollMs);
    await this.#rollOverFor(session, Date.now());
  }

  /** A new stream resets the count of received packets, so a low count does not rule it out. */
  async #hadEarlyMedia(session: CallSession): Promise<boolean> {
    const [origin] = session.call.legs;
    if (!origin || !this.#mayLoseVoice(session)) return false;
    return (await this.#hasCarried(session, 'left')) || this.deps.pbx.hasHadProgress(origin.id);
  }

  async #hasCarried(session: CallSession, side: Side): Promise<boolean> {
    const leg = session.call.recordedLeg;
    if (!leg || !this.#mayLoseVoice(session)) return false;
    const packets = await this.deps.pbx.packets({ id: leg.id, name: leg.channel }, side);
    return (packets ?? Infinity) > FIRST_PACKETS;
  }

  #mayLoseVoice({ call }: CallSession): boolean {
    return this.deps.pbx.losesVoices() && call.readStatus().target === 'recording';
  }

  /**
   * A new recorder would undo another system's MixMonitorMute. If we may have missed the event, then zeros from an
   * outside party who is not on hold are taken for one.
   */
  #mayBeMuted({ call, recorder }: CallSession): boolean {
    const { spool } = this.deps;
    const segment = recorder.currentSegment();
    const startedAt = call.steps()[(segment ?? 0) - 1]?.at ?? Infinity;
    if (!segment || startedAt >= this.watchingSince()) return false;
    if (this.parties.holding.has(call.recordedLeg?.id ?? '')) return false;
    return spool.isSilentAt(call.id, segment, 'left', spool.sizeOf(call.id, segment, 'left')) ?? false;
  }

  /** The voices whose file has stopped growing, or ends in zeros. */
  #doubtful(session: CallSession): Voice[] {
    const { spool, pbx } = this.deps;
    const { call, recorder } = session;
    const [leg, segment] = [call.recordedLeg, recorder.currentSegment()];
    if (!leg || !segment) return [];
    const losesVoices = pbx.losesVoices();

    return this.#voicesOf(session).filter((voice) => {
      const size = spool.sizeOf(call.id, segment, voice.side);
      if (segment === voice.segment && size === voice.size) voice.secondsUnchanged++;
      else {
        const isSilent = losesVoices ? spool.isSilentAt(call.id, segment, voice.side, size) : undefined;
        Object.assign(voice, { segment, size, secondsUnchanged: 0, isSilent });
        if (isSilent === false) voice.wasProbed = false;
        if (size > 0) voice.wasRestarted = false;
      }
      // A leg's first segment has nothing to write until the leg is answered.
      voice.isStill =
        voice.secondsUnchanged >= UNWRITTEN.seconds &&
        !(voice.wasRestarted && spool.segmentFiles(call.id, segment)) &&
        (size > 0 || leg.answeredAt !== null || call.steps()[segment - 1]?.source !== 'start');
      // Ringback has zeros between its rings.
      const isLost =
        voice.isSilent && !voice.wasProbed && (voice.side === 'left' || this.parties.isTalking(session));
      if (!voice.isStill && !isLost) voice.packets = undefined;
      return voice.isStill || isLost;
    });
  }

  async #cureIfSent(session: CallSession, voice: Voice): Promise<void> {
    const { pbx, log } = this.deps;
    const { call, recorder } = session;
    const leg = call.recordedLeg;
    const carrier = this.parties.carrierOf(session);
    if (!leg || !carrier || recorder.currentSegment() !== voice.segment) return;
    const packets = await pbx.packets(carrier, voice.side);
    // A new stream is counted from nothing.
    if (packets !== undefined && packets < (voice.packets ?? 0)) voice.packets = 0;
    // Only PJSIP counts packets. On any other leg, a file that stands still is reason enough for a restart.
    const sent =
      packets === undefined ? (voice.isStill ? Infinity : 0) : packets - (voice.packets ?? Infinity);
    voice.packets = voice.isStill ? (voice.packets ?? packets) : packets;
    if (sent < (voice.isStill ? UNWRITTEN.packets : FLOWING_PACKETS) || this.#mayBeMuted(session)) return;
    // No rollover cures a lost voice while another audiohook stays on the channel.
    if (!voice.isStill && (this.parties.isSpiedOn(leg.channel) || (await pbx.hasForeignRecorder(leg.id))))
      return;

    if (packets !== undefined)
      log.warn(
        { callId: call.id, side: voice.side },
        'RTP flows but is not recorded; starting a new segment',
      );
    voice.packets = undefined;
    if (!voice.isStill) return this.#probe(session, carrier, voice);
    for (const each of this.#voicesOf(session)) each.wasRestarted = true;
    await recorder.rollOver(packets === undefined ? '' : voice.side, { source: 'restart' });
  }

  /**
   * A rollover cures a lost voice unless another audiohook, such as VOLUME, stays on the channel. Nothing lists those,
   * and padding looks just like a muted phone. So the first new recorder pads nothing, and its file tells the two apart.
   */
  async #probe({ call, recorder }: CallSession, leg: Channel, voice: Voice): Promise<void> {
    const { pbx, spool, sleep } = this.deps;
    const { side } = voice;
    voice.wasProbed = true;
    const step = await recorder.rollOver(side, { source: 'probe' });
    if (!step) return;
    const before = (await pbx.packets(leg, side)) ?? 0;
    await sleep(PROBE.ms);
    const sent = ((await pbx.packets(leg, side)) ?? 0) - before;
    if (recorder.currentSegment() !== step) return;
    await recorder.rollOver(side, { gapMs: 0 });
    if (sent >= PROBE.packets && spool.hasStarted(call.id, step) && spool.sizeOf(call.id, step, side) === 0)
      call.appendToJournal({ kind: 'dropped', step, side, at: Date.now() });
  }

  #voicesOf(session: CallSession): Voice[] {
    const voices =
      this.#voices.get(session) ?? SIDES.map((side) => ({ side, segment: 0, size: 0, secondsUnchanged: 0 }));
    this.#voices.set(session, voices);
    return voices;
  }
}
