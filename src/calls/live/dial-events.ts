import { type Channel, otherHalfOf } from '../model/channels.js';
import type { Model } from './event-handlers.js';
import type { Deps } from './live-calls.js';
import type { EventOf } from './ports.js';

/** Later than this, the dialler may be in another Dial. */
const STALE_ANSWER_MS = 500;

/** What a leg's dial, ringing and answer mean for its call. */
export class DialEvents {
  constructor(
    private readonly deps: Deps,
    private readonly model: Model,
    private readonly subscribe: (channel: Channel) => void,
  ) {}

  /** A dialled leg enters its first bridge as it answers, and ARI gives the exact time of that. */
  answeredByNow(channel: Channel, at: number): void {
    const { calls, parties } = this.model;
    const leg = calls.recordedOn(channel.id)?.call.legs.find(({ id }) => id === channel.id);
    if (leg?.dialled && leg.startedAt > this.model.watchingSince() && !parties.leftAt.has(leg.id))
      this.progressed({ type: 'up', channel, at });
  }

  progressed({ type, channel, at: raisedAt, afterStall }: EventOf<'rang' | 'up'>): void {
    const { calls } = this.model;
    const session = calls.ofLeg(channel.id);
    const leg = session?.call.legs.find(({ id }) => id === channel.id);
    if (!session || !leg || (type === 'up' ? leg.answeredAt : leg.rangAt) !== null) return;
    // Too early an answer would keep the ringing in the MP3, and a leg that rings can hear a paused dialler.
    if (afterStall && type === 'up' && leg.role === 'outside' && leg.dialled) return this.subscribe(channel);
    // After a stall, AMI's events are dated from its beginning.
    const at = Math.max(raisedAt, Math.min(leg.startedAt, Date.now()));
    session.call.appendToJournal({ kind: type === 'up' ? 'answer' : 'ring', leg: leg.id, at });
    if (leg.role !== 'outside') return;
    this.subscribe(channel);
    if (type === 'rang' || !session.call.recordedLeg?.dialled) return;
    session.call.measure();
    calls.inBackground(session, 'record from the answer', () => this.model.voices.answered(session, at));
  }

  /** A Local channel's far half is given a copy of the near half's keys, which would swallow the customer's. */
  dialling({ dialler }: EventOf<'dialling'>): void {
    const { calls } = this.model;
    if (!dialler.name.endsWith(';2')) return;
    const nearHalf = otherHalfOf(dialler.name);
    const owner = calls.ofLeg(nearHalf);
    if (!owner?.call.legs.some((leg) => leg.dialled && leg.channel === nearHalf)) return;
    calls.watch(owner, 'withdraw copied keys', this.deps.pbx.withdrawKeys(dialler.id));
  }

  dialAnswered({ channel, dialler, at }: EventOf<'dial-answered'>): void {
    const { calls } = this.model;
    const session = calls.ofLeg(channel.id);
    if (!session || Date.now() - at > STALE_ANSWER_MS) return;
    calls.inBackground(session, 'share the answer', () => this.deps.pbx.shareAnswer(dialler.id, channel));
  }
}
