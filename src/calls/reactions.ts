import { actOnPress } from './key-press.js';
import { KeyMatcher, type KeySettings } from './keys.js';
import type { LiveCalls, Surroundings } from './live-calls.js';
import type { Parties } from './parties.js';
import type { Channel, PbxEvent, Survey } from './ports.js';
import type { Cause } from './recorder.js';
import { soundState } from './tone.js';
import { type Topology, otherHalfOf } from './topology.js';

type EventOf<Type extends PbxEvent['type']> = PbxEvent & { type: Type };

/** Most who leave a bridge are hanging up, and need no new segment. */
const HANGUP_GRACE_MS = 80;
/** Later than this, the dialler may be in another Dial. */
const STALE_ANSWER_MS = 500;
/** A leg that has been sent no more than this has no earlier stream to be confused with. */
const FIRST_PACKETS = 2;

/** What each event on the PBX means for the calls. Any event may come late, twice or never. */
export class Reactions {
  readonly #keys: KeyMatcher;
  readonly #playingTone = new Set<string>();

  constructor(
    private readonly around: Surroundings,
    private readonly calls: LiveCalls,
    private readonly topology: Topology,
    private readonly parties: Parties,
    keys: KeySettings,
  ) {
    this.#keys = new KeyMatcher(keys);
  }

  /** Forgets what events have told, in favour of the PBX as it is now. */
  startFrom({ channels, bridges }: Survey): void {
    const byId = new Map(channels.map((channel) => [channel.id, channel]));
    this.topology.clear();
    this.#playingTone.clear();
    this.parties.holding.clear();
    for (const { members, ...bridge } of bridges) {
      for (const channel of members.flatMap((id) => byId.get(id) ?? [])) this.topology.enter(channel, bridge);
    }
  }

  to(event: PbxEvent): void {
    switch (event.type) {
      case 'wrote':
        this.#wrote(event);
        break;
      case 'key':
        this.#key(event);
        break;
      case 'entered':
        this.topology.enter(event.channel, event.bridge);
        this.#entered(event.channel);
        break;
      case 'left':
        this.#streamChanged(event.channel, HANGUP_GRACE_MS);
        this.topology.leave(event.channel.id, event.bridge.id);
        break;
      case 'held':
        (event.forTone ? this.#playingTone : this.parties.holding).add(event.channel.id);
        if (!event.forTone) this.#streamChanged(event.channel);
        break;
      case 'unheld':
        if (this.#playingTone.delete(event.channel.id)) break;
        this.parties.holding.delete(event.channel.id);
        this.#streamChanged(event.channel);
        break;
      case 'rang':
      case 'up':
        this.#progressed(event);
        break;
      case 'dialling':
        this.#dialling(event);
        break;
      case 'dial-answered':
        this.#dialAnswered(event);
        break;
      case 'destroyed':
        this.#destroyed(event);
    }
  }

  #wrote({ callId, facts }: EventOf<'wrote'>): void {
    // On a full disk the event is all that there is of a call.
    const isNew = facts.some((fact) => fact.kind === 'call');
    const tracked = isNew ? this.calls.open(callId) : this.calls.find(callId);
    if (!tracked) return;
    for (const fact of facts) tracked.call.learn(fact);
    if (facts.length === 0) this.calls.watch(tracked, 'follow the dialplan', tracked.recorder.settle());
  }

  #key({ channel, digit, at, durationMs }: EventOf<'key'>): void {
    const calls = this.parties.controlledBy(channel);
    const command = calls.length > 0 && this.#keys.press(channel.id, digit, at, durationMs);
    if (!command) return;
    for (const [index, tracked] of calls.entries()) {
      this.calls.inBackground(tracked, 'act on the keys', async () => {
        const needsTone = await actOnPress(tracked, { command, channel, at, durationMs }, this.around);
        if (needsTone && index === 0) await soundState(this.around.pbx, tracked.call, channel);
      });
    }
  }

  #entered(channel: Channel): void {
    const calls = this.parties.recording(channel.id);
    // Each of two joined calls records the other's party, so a pause of one must hold for both.
    const pause = calls.map(({ call }) => call.steps().at(-1)).find((step) => step?.state === 'paused');
    for (const tracked of calls) {
      const { call, recorder } = tracked;
      const leg = call.recordedLeg;
      if (!leg || call.wantedState() !== 'recording') continue;
      this.calls.inBackground(tracked, 'start a new segment', async () => {
        if (pause) return recorder.halt('paused', { ...pause, at: Date.now() } as Cause);
        const sent = await this.around.pbx.packets({ id: leg.id, name: leg.channel }, 'right');
        if (sent === undefined || sent > FIRST_PACKETS) await recorder.cut();
      });
    }
  }

  /** A new stream may number its packets behind the last one's, and only a new segment would record it. */
  #streamChanged(channel: Channel, delayMs = 0): void {
    for (const tracked of this.parties.recording(channel.id)) {
      const segment = tracked.recorder.currentSegment();
      this.calls.inBackground(tracked, 'start a new segment', async () => {
        if (delayMs) await this.around.sleep(delayMs);
        if (tracked.recorder.currentSegment() === segment) await tracked.recorder.cut();
      });
    }
  }

  #progressed({ type, channel: { id }, at }: EventOf<'rang' | 'up'>): void {
    this.calls.ofLeg(id)?.call.witness({ kind: type === 'up' ? 'answer' : 'ring', leg: id, at });
  }

  /** A Local channel's far half is given a copy of the near half's keys, which would swallow the customer's. */
  #dialling({ dialler }: EventOf<'dialling'>): void {
    if (!dialler.name.endsWith(';2')) return;
    const nearHalf = otherHalfOf(dialler.name);
    const owner = this.calls
      .all()
      .find(({ call }) => call.legs.some((leg) => leg.dialled && leg.channel === nearHalf));
    if (owner) this.calls.watch(owner, 'withdraw copied keys', this.around.pbx.withdrawKeys(dialler.id));
  }

  #dialAnswered({ channel, dialler, at }: EventOf<'dial-answered'>): void {
    const tracked = this.calls.ofLeg(channel.id);
    if (!tracked || Date.now() - at > STALE_ANSWER_MS) return;
    this.calls.inBackground(tracked, 'share the answer', () =>
      this.around.pbx.shareAnswer(dialler.id, channel),
    );
  }

  #destroyed({ channel: { id }, at }: EventOf<'destroyed'>): void {
    this.topology.leave(id);
    this.#keys.forget(id);
    this.#playingTone.delete(id);
    this.parties.holding.delete(id);
    const tracked = this.calls.ofLeg(id);
    if (tracked) this.calls.bury(tracked, id, at);
  }
}
