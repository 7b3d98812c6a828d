import { type Call, describeCall } from './call.js';
import { type CallControl, type Command, ControlError } from './control.js';
import { actOnPress } from './key-press.js';
import { KeyMatcher, type KeySettings } from './keys.js';
import { LiveCalls, type Surroundings, type Tracked } from './live-calls.js';
import { Parties } from './parties.js';
import { type Channel, ChannelGone, type PbxEvent } from './ports.js';
import type { Cause } from './recorder.js';
import { confirmedState } from './timeline.js';
import { Topology, otherHalfOf } from './topology.js';
import { VoiceWatch } from './voice-watch.js';

type EventOf<Type extends PbxEvent['type']> = PbxEvent & { type: Type };

const SWEEP_EVERY_TICKS = 30;
/** Most who leave a bridge are hanging up, and need no new segment. */
const HANGUP_GRACE_MS = 80;
/** Later than this, the dialler may be in another Dial. */
const STALE_ANSWER_MS = 500;
/** A leg that has been sent no more than this has no earlier stream to be confused with. */
const FIRST_PACKETS = 2;

/** Turns what happens on the PBX, and what the API asks, into changes of each call's recording. */
export class Controller implements CallControl {
  readonly #calls: LiveCalls;
  readonly #topology = new Topology();
  readonly #parties: Parties;
  readonly #keys: KeyMatcher;
  readonly #voices: VoiceWatch;
  readonly #playingTone = new Set<string>();
  /** Events wait here while the PBX is surveyed, and then apply on top. */
  #backlog: PbxEvent[] | undefined;
  #connections = 0;
  #reconciledConnection = -1;
  #isSweeping = false;
  #isFinishing = false;
  #ticks = 0;

  constructor(
    private readonly around: Surroundings,
    keys: KeySettings,
  ) {
    this.#calls = new LiveCalls(around);
    this.#parties = new Parties(this.#topology, this.#calls);
    this.#keys = new KeyMatcher(keys);
    this.#voices = new VoiceWatch(around);
  }

  health() {
    const links = this.around.pbx.links();
    return {
      ...links,
      reconciled: links.ari && links.ami && this.#reconciledConnection === this.#connections,
    };
  }

  async command(callId: string, command: Command, actor: string): Promise<Call> {
    const tracked = this.#calls.find(callId);
    const notLive = () => new ControlError('call_not_live', 'The call is not live on this PBX.');
    if (!tracked?.call.legs.length || tracked.call.hasEnded) throw notLive();
    if (!this.around.pbx.links().ami) throw new ControlError('pbx_unavailable', 'AMI is not connected.');

    const { call } = tracked;
    call.steps();
    const before = confirmedState(call.record);
    const cause: Cause = { at: Date.now(), source: 'api', actor };
    const apply = async (each: Tracked) => {
      if (command === 'resume' && (each === tracked || each.call.wantedState() === 'paused')) {
        await each.recorder.resume(cause);
      } else if (command !== 'resume') {
        await each.recorder.halt(command === 'stop' && each === tracked ? 'stopped' : 'paused', cause);
      }
    };
    try {
      await Promise.all(this.#parties.alongside(tracked).map(apply));
    } catch (error) {
      if (error instanceof ControlError) throw error;
      if (error instanceof ChannelGone) throw notLive();
      this.around.log.error({ callId, err: error }, `could not ${command}`);
      throw new ControlError('pbx_unavailable', `The PBX did not confirm: ${(error as Error).message}.`);
    }

    const result = describeCall(call.record);
    const isAudibleChange = (before === 'recording') !== (command === 'resume');
    this.#calls.inBackground(tracked, 'play the tone', async () => {
      if (isAudibleChange) await this.#playTone(tracked, this.#parties.insideOf(tracked)[0]);
    });
    return result;
  }

  callOfEndpoint(endpoint: string): string {
    if (!this.health().reconciled) throw new ControlError('pbx_unavailable', 'The PBX is not connected.');
    const [only, ...others] = this.#parties.conversationsOf(endpoint);
    if (!only) throw new ControlError('endpoint_not_on_call', 'The endpoint is on no recorded call.');
    if (others.length === 0) return only.call.id;
    throw new ControlError('endpoint_on_several_calls', 'The endpoint is on several calls: name the call.');
  }

  /** Call once a second. */
  tick(): void {
    const { ari, ami, reconciled } = this.health();
    if (this.#ticks++ % SWEEP_EVERY_TICKS === 0 || (ari && ami && !reconciled)) void this.#sweep();
    if (!ami) return;
    for (const tracked of this.#calls.all()) {
      for (const voice of this.#voices.doubtful(tracked)) {
        this.#calls.watch(tracked, 'check a voice', this.#voices.check(tracked, voice));
      }
    }
  }

  /** Takes no more events, and waits for what is under way: a cut left half done would record nothing. */
  async finish(): Promise<void> {
    this.#isFinishing = true;
    await this.#calls.idle();
  }

  handle(event: PbxEvent): void {
    if (this.#isFinishing) return;
    try {
      if (this.#backlog) this.#backlog.push(event);
      else this.#dispatch(event);
    } catch (error) {
      // Never the event itself: it may hold a keyed digit.
      this.around.log.error({ type: event.type, err: error }, 'could not handle an event');
    }
  }

  #dispatch(event: PbxEvent): void {
    switch (event.type) {
      case 'connected':
        this.#connections++;
        return void this.#sweep();
      case 'wrote':
        return this.#wrote(event);
      case 'key':
        return this.#key(event);
      case 'entered':
        this.#topology.enter(event.channel, event.bridge);
        return this.#entered(event.channel);
      case 'left':
        this.#streamChanged(event.channel, HANGUP_GRACE_MS);
        return this.#topology.leave(event.channel.id, event.bridge.id);
      case 'held':
        (event.forTone ? this.#playingTone : this.#parties.holding).add(event.channel.id);
        return event.forTone ? undefined : this.#streamChanged(event.channel);
      case 'unheld':
        if (this.#playingTone.delete(event.channel.id)) return;
        this.#parties.holding.delete(event.channel.id);
        return this.#streamChanged(event.channel);
      case 'rang':
      case 'up':
        return this.#progressed(event);
      case 'dialling':
      case 'dial-answered':
        return this.#dialled(event);
      case 'destroyed':
        return this.#destroyed(event);
    }
  }

  #wrote({ callId, facts }: EventOf<'wrote'>): void {
    // On a full disk the event is all that there is of a call.
    const isNew = facts.some((fact) => fact.kind === 'call');
    const tracked = isNew ? this.#calls.open(callId) : this.#calls.find(callId);
    for (const fact of facts) tracked?.call.learn(fact);
    if (tracked && facts.length === 0)
      this.#calls.watch(tracked, 'follow the dialplan', tracked.recorder.settle());
  }

  #key({ channel, digit, at, durationMs }: EventOf<'key'>): void {
    const calls = this.#parties.controlledBy(channel);
    const command = calls.length > 0 && this.#keys.press(channel.id, digit, at, durationMs);
    if (!command) return;
    for (const [index, tracked] of calls.entries()) {
      this.#calls.inBackground(tracked, 'act on the keys', async () => {
        const needsTone = await actOnPress(tracked, { command, channel, at, durationMs }, this.around);
        if (needsTone && index === 0) await this.#playTone(tracked, channel);
      });
    }
  }

  #entered(channel: Channel): void {
    const calls = this.#parties.recording(channel.id);
    // Each of two joined calls records the other's party, so a pause of one must hold for both.
    const pause = calls.map(({ call }) => call.steps().at(-1)).find((step) => step?.state === 'paused');
    for (const tracked of calls) {
      const { call, recorder } = tracked;
      const leg = call.recordedLeg;
      if (!leg || call.wantedState() !== 'recording') continue;
      this.#calls.inBackground(tracked, 'start a new segment', async () => {
        if (pause) return recorder.halt('paused', { ...pause, at: Date.now() } as Cause);
        const sent = await this.around.pbx.packets({ id: leg.id, name: leg.channel }, 'right');
        if (sent === undefined || sent > FIRST_PACKETS) await recorder.cut();
      });
    }
  }

  /** A new stream may number its packets behind the last one's, and only a new segment would record it. */
  #streamChanged(channel: Channel, delayMs = 0): void {
    for (const tracked of this.#parties.recording(channel.id)) {
      const segment = tracked.recorder.currentSegment();
      this.#calls.inBackground(tracked, 'start a new segment', async () => {
        if (delayMs) await this.around.sleep(delayMs);
        if (tracked.recorder.currentSegment() === segment) await tracked.recorder.cut();
      });
    }
  }

  #progressed({ type, channel, at }: EventOf<'rang' | 'up'>): void {
    this.#calls
      .ofLeg(channel.id)
      ?.call.witness({ kind: type === 'up' ? 'answer' : 'ring', leg: channel.id, at });
  }

  #dialled({ type, channel, dialler, at }: EventOf<'dialling' | 'dial-answered'>): void {
    const { pbx } = this.around;
    const tracked = this.#calls.ofLeg(channel.id);
    if (type === 'dial-answered' && tracked && Date.now() - at < STALE_ANSWER_MS) {
      this.#calls.inBackground(tracked, 'share the answer', () => pbx.shareAnswer(dialler.id, channel));
    }
    if (type !== 'dialling' || !dialler.name.endsWith(';2')) return;
    // A Local channel's far half is given a copy of the near half's keys, which would swallow the customer's.
    const nearHalf = otherHalfOf(dialler.name);
    const owner = this.#calls
      .all()
      .find(({ call }) => call.legs.some((leg) => leg.dialled && leg.channel === nearHalf));
    if (owner) this.#calls.inBackground(owner, 'withdraw copied keys', () => pbx.withdrawKeys(dialler.id));
  }

  #destroyed({ channel: { id }, at }: EventOf<'destroyed'>): void {
    this.#topology.leave(id);
    this.#keys.forget(id);
    this.#playingTone.delete(id);
    this.#parties.holding.delete(id);
    const tracked = this.#calls.ofLeg(id);
    if (tracked) this.#calls.bury(tracked, id, at);
  }

  /** On the inside leg if there is one, since a snoop on the recorded leg would keep a cut from curing anything. */
  async #playTone({ call }: Tracked, inside: Channel | undefined): Promise<void> {
    const leg = call.recordedLeg?.id;
    const state = call.wantedState();
    // The tone is proof. If a later change is under way, that one will sound its own.
    if (!leg || state !== confirmedState(call.record)) return;
    const tone = state === 'recording' ? 'recording' : 'paused';
    await this.around.pbx.playTone(tone, inside?.id ?? leg, leg);
  }

  async #sweep(): Promise<void> {
    if (this.#isSweeping) return;
    this.#isSweeping = true;
    const connection = this.#connections;
    const { ari, ami, reconciled } = this.health();
    const isNewConnection = ari && ami && !reconciled;
    try {
      if (isNewConnection) await this.#survey();
      const complete = await this.#calls.reconcile();
      if (isNewConnection && complete) this.#reconciledConnection = connection;
    } catch (error) {
      this.around.log.error({ err: error }, 'could not reconcile');
    } finally {
      this.#isSweeping = false;
    }
  }

  async #survey(): Promise<void> {
    const backlog: PbxEvent[] = (this.#backlog = []);
    try {
      const { channels, bridges } = await this.around.pbx.survey();
      const byId = new Map(channels.map((channel) => [channel.id, channel]));
      this.#topology.clear();
      this.#playingTone.clear();
      this.#parties.holding.clear();
      for (const { members, ...bridge } of bridges) {
        for (const channel of members.flatMap((id) => byId.get(id) ?? []))
          this.#topology.enter(channel, bridge);
      }
    } finally {
      this.#backlog = undefined;
      for (const event of backlog) this.handle(event);
    }
  }
}
