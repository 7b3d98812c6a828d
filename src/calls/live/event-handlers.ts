import type { SharedPauses } from './shared-pauses.js';
import { actOnPress } from './key-press.js';
import { KeyMatcher, type KeySettings } from '../pause/key-codes.js';
import type { LiveCalls, Deps, CallSession } from './live-calls.js';
import type { Parties } from './parties.js';
import type { Channel, PbxEvent, PbxSnapshot } from './ports.js';
import type { Fact } from '../model/record.js';
import { soundState } from './tone.js';
import { type Topology, otherHalfOf } from './topology.js';
import type { VoiceWatch } from '../audio-loss/voice-watch.js';
import type { Participants } from './participants.js';

type EventOf<Type extends PbxEvent['type']> = PbxEvent & { type: Type };

/** What the controller knows of the PBX. */
export interface Model {
  calls: LiveCalls;
  topology: Topology;
  parties: Parties;
  sharedPauses: SharedPauses;
  voices: VoiceWatch;
  participants: Participants;
  /** Since when every event has reached us, or Infinity while some may not. */
  watchingSince(): number;
}

/** Most who leave a bridge are hanging up, and need no new segment. */
const HANGUP_GRACE_MS = 80;
/** Later than this, the dialler may be in another Dial. */
const STALE_ANSWER_MS = 500;

/** What each event on the PBX means for the calls. Any event may come late, twice or never. */
export class EventHandlers {
  readonly #keys: KeyMatcher;
  readonly #playingTone = new Set<string>();
  /** Who is about to take each channel's place. The masquerade is over once the channel has been destroyed. */
  readonly #successors = new Map<string, string>();

  constructor(
    private readonly deps: Deps,
    private readonly model: Model,
    keys: KeySettings,
  ) {
    this.#keys = new KeyMatcher(keys);
  }

  /** Forgets what events have told, in favour of the PBX as it is now. */
  startFrom({ channels, bridges, callIds, events }: PbxSnapshot): void {
    const { calls, topology, parties, sharedPauses, participants } = this.model;
    const byId = new Map(channels.map((channel) => [channel.id, channel]));
    topology.clear();
    this.#playingTone.clear();
    this.#successors.clear();
    parties.holding.clear();
    participants.startOver();
    sharedPauses.startOver(() => {
      for (const id of callIds) calls.find(id);
      for (const { members, ...bridge } of bridges) {
        for (const channel of members.flatMap((id) => byId.get(id) ?? [])) topology.enter(channel, bridge);
      }
      for (const event of events) this.to(event);
    });
    for (const session of calls.all()) participants.noteJoined(session, Date.now());
  }

  to(event: PbxEvent): void {
    if (event.type === 'wrote') return this.#wrote(event);
    const { calls, topology, parties, sharedPauses, voices, participants } = this.model;
    const { channel, at } = event;
    const move = (apply: () => void) =>
      participants.change(channel, at, () => sharedPauses.change(channel, at, apply));
    switch (event.type) {
      case 'routine':
        return this.#routine(event);
      case 'unsaved':
        return this.#unsaved(event);
      case 'key':
        return this.#key(event);
      case 'entered':
        move(() => topology.enter(channel, event.bridge));
        this.#subscribeAround(channel);
        for (const session of parties.recording(channel)) {
          calls.inBackground(session, 'start a new segment', () => voices.joined(session, at));
        }
        return;
      case 'left':
        this.#streamChanged(channel, at, HANGUP_GRACE_MS);
        return move(() => topology.leave(channel.name, event.bridge.id));
      case 'queued':
        return participants.queued(channel, event.queue, at);
      case 'spying':
        return sharedPauses.change(channel, at, () => topology.startSpying(channel.name, event.target));
      case 'stopped-spying':
        return sharedPauses.change(channel, at, () => topology.stopSpying(channel.name));
      case 'replaced':
        this.#successors.set(channel.id, event.successor.id);
        return sharedPauses.replace(channel, event.successor, at);
      case 'muted':
      case 'unmuted':
        return this.#muted(event);
      case 'held':
      case 'unheld':
        return this.#held(event);
      case 'rang':
      case 'up':
        return this.#progressed(event);
      case 'dialling':
        return this.#dialling(event);
      case 'dial-answered':
        return this.#dialAnswered(event);
      case 'destroyed':
        return this.#destroyed(event);
    }
  }

  #wrote({ callId, facts, line }: EventOf<'wrote'>): void {
    const { calls } = this.model;
    // If the dialplan could not write, the event is all that there is of a call.
    const isNew = facts.some((fact) => fact.kind === 'call');
    const session = isNew ? calls.open(callId) : calls.find(callId);
    if (!session) return;
    const { call, recorder } = session;
    for (const fact of facts) this.#learn(session, fact, line);
    // A step of ours may have been waiting for a leg to record.
    const isDue =
      facts.length === 0 ||
      (facts.some((fact) => 'channel' in fact) && call.steps().at(-1)?.writer === 'app');
    if (isDue) calls.watch(session, 'follow the dialplan', recorder.reconcile());
  }

  #learn(session: CallSession, fact: Fact, line?: string): void {
    const { call } = session;
    const leg = 'leg' in fact ? call.legs.find(({ id }) => id === fact.leg) : undefined;
    const recorded = [...call.outsideLegs, ...(leg?.role === 'outside' ? [leg] : [])].map(({ id }) => id);
    call.learn(fact, line);
    if (fact.kind === 'hangup') {
      // A hangup brings in the lines before it, and another leg's hangup may be among them.
      for (const { id, hangup } of call.legs) {
        if (hangup && recorded.includes(id)) this.#recordedLegEnded(session, id, hangup.at);
      }
    }
    if (fact.kind === 'answer' && leg?.role === 'outside') this.#subscribe({ id: leg.id, name: leg.channel });
    if ('channel' in fact) this.#legAdded({ id: fact.leg, name: fact.channel }, fact.at);
    if (fact.kind === 'call') this.model.participants.noteJoined(session, fact.at);
  }

  /** The leg's line may come after the events of its bridge. */
  #legAdded(channel: Channel, at: number): void {
    this.model.sharedPauses.change(channel, at);
    this.#subscribeAround(channel);
  }

  /** Everyone who talks with a recorded leg may press keys, or hold. */
  #subscribeAround(channel: Channel): void {
    const { topology, parties } = this.model;
    if (parties.recording(channel).length === 0) return;
    for (const each of topology.bridgedWith(channel.name)) this.#subscribe(each);
  }

  #subscribe(channel: Channel): void {
    this.model.calls.watch(undefined, 'subscribe to a channel', this.deps.pbx.subscribe(channel));
  }

  /** We have seen the leg to its end, so whatever covered it did so to the end. */
  #recordedLegEnded(session: CallSession, leg: string, at: number): void {
    const { call } = session;
    const since = this.model.watchingSince();
    if (since > at) return;
    call.appendToJournal({ kind: 'watched', leg, at: since });
    if (call.outsideLegs.length > 0) return;
    this.model.participants.endHold(session, at);
    for (const cover of call.openCovers) call.uncover(cover, at);
  }

  #routine({ channel, callId, request }: EventOf<'routine' | 'unsaved'>): void {
    const { calls, sharedPauses } = this.model;
    const { wanted, source, actor, at } = request;
    const session = calls.find(callId);
    if (wanted === 'paused' && source !== 'start')
      sharedPauses.beginRoutine(channel, { source, actor }, at, session);
    if (wanted === 'recording') sharedPauses.endRoutine(channel, at);
    const confirm = async () => {
      const legs = session?.call.outsideLegs.map((leg) => leg.channel) ?? [];
      await Promise.all([session?.recorder.reconcile(), sharedPauses.reconcile([channel.name, ...legs])]);
      // With no word of the bridges, we cannot say who hears the channel.
      if (this.model.watchingSince() === Infinity) return;
      const state = session?.recorder.wantedState ?? 'paused';
      const isCovered = wanted === 'recording' && state === wanted && session?.call.openCovers.length;
      await this.deps.pbx.reply(channel.id, at, isCovered ? 'paused' : state);
    };
    calls.watch(session, 'confirm a routine', confirm());
  }

  #unsaved({ callId, request }: EventOf<'routine' | 'unsaved'>): void {
    const { calls } = this.model;
    const session = calls.open(callId);
    session.recorder.adopt(request);
    calls.watch(session, 'take a step for the dialplan', session.recorder.reconcile());
  }

  #key({ channel, digit, at, durationMs }: EventOf<'key'>): void {
    const { calls, parties } = this.model;
    const faced = parties.facedBy(channel);
    const command = faced.length > 0 && this.#keys.press(channel.id, digit, at, durationMs);
    if (!command) return;
    this.deps.log.debug({ callId: faced[0]?.call.id, channel: channel.name }, `${command} code pressed`);
    const act = (controlled: CallSession[]) => {
      // A pause of one call covers the others. A resume ends the pause of each.
      const paused = controlled.filter(({ call }) => call.wantedState() === 'paused');
      const targets = command === 'pause' || paused.length === 0 ? controlled.slice(0, 1) : paused;
      for (const [index, session] of targets.entries()) {
        calls.inBackground(session, 'act on the keys', async () => {
          const needsTone = await actOnPress(session, { command, channel, at, durationMs }, this.deps);
          if (needsTone && index === 0) await soundState(this.deps.pbx, session, channel);
        });
      }
    };
    const controlled = parties.controlledBy(channel);
    if (controlled.length > 0) return act(controlled);
    // A third party, or someone in a conference, has the keys only if callreel-keys has given them.
    const asking = this.deps.pbx.hasKeys(channel.id).then((hasKeys) => hasKeys && act(faced));
    calls.watch(faced[0], 'act on the keys', asking);
  }

  #muted({ type, channel, directions, at }: EventOf<'muted' | 'unmuted'>): void {
    const call = this.model.calls.recordedOn(channel.id)?.call;
    for (const by of directions.map((direction) => `mute-${direction}`)) {
      const open = call?.openCovers.find((cover) => cover.by === by);
      if (type === 'muted')
        call?.cover(by, [{ from: at, to: Infinity, source: 'api', actor: 'MixMonitorMute' }]);
      else if (open) call?.uncover(open, at);
    }
  }

  #held(event: EventOf<'held' | 'unheld'>): void {
    const { channel, at } = event;
    const { parties, participants } = this.model;
    const { holding } = parties;
    if (event.type === 'held' && event.forTone) this.#playingTone.add(channel.id);
    else if (event.type === 'held' || !this.#playingTone.delete(channel.id)) {
      if (event.type === 'held') participants.change(channel, at, () => holding.add(channel.id));
      this.#streamChanged(channel, at);
      if (event.type === 'unheld') participants.change(channel, at, () => holding.delete(channel.id));
    }
  }

  #streamChanged(channel: Channel, at: number, delayMs = 0): void {
    const { calls, parties, voices } = this.model;
    if (!this.deps.pbx.traits().losesVoices) return;
    for (const session of parties.recording(channel)) {
      const segment = session.recorder.currentSegment();
      calls.inBackground(session, 'start a new segment', async () => {
        if (delayMs) await this.deps.sleep(delayMs);
        if (session.recorder.currentSegment() === segment) await voices.streamChanged(session, at);
      });
    }
  }

  #progressed({ type, channel, at: raisedAt }: EventOf<'rang' | 'up'>): void {
    const { calls } = this.model;
    const session = calls.ofLeg(channel.id);
    const leg = session?.call.legs.find(({ id }) => id === channel.id);
    if (!session || !leg || (type === 'up' ? leg.answeredAt : leg.rangAt) !== null) return;
    // After a stall, AMI's events are dated from its beginning.
    const at = Math.max(raisedAt, Math.min(leg.startedAt, Date.now()));
    session.call.appendToJournal({ kind: type === 'up' ? 'answer' : 'ring', leg: leg.id, at });
    if (leg.role !== 'outside') return;
    this.#subscribe(channel);
    if (type === 'rang' || !session.call.recordedLeg?.dialled) return;
    calls.inBackground(session, 'record from the answer', () => this.model.voices.answered(session, at));
  }

  /** A Local channel's far half is given a copy of the near half's keys, which would swallow the customer's. */
  #dialling({ dialler }: EventOf<'dialling'>): void {
    const { calls } = this.model;
    if (!dialler.name.endsWith(';2')) return;
    const nearHalf = otherHalfOf(dialler.name);
    const owner = calls.ofLeg(nearHalf);
    if (!owner?.call.legs.some((leg) => leg.dialled && leg.channel === nearHalf)) return;
    calls.watch(owner, 'withdraw copied keys', this.deps.pbx.withdrawKeys(dialler.id));
  }

  #dialAnswered({ channel, dialler, at }: EventOf<'dial-answered'>): void {
    const { calls } = this.model;
    const session = calls.ofLeg(channel.id);
    if (!session || Date.now() - at > STALE_ANSWER_MS) return;
    calls.inBackground(session, 'share the answer', () => this.deps.pbx.shareAnswer(dialler.id, channel));
  }

  #destroyed({ channel, at }: EventOf<'destroyed'>): void {
    const { calls, topology, parties, sharedPauses } = this.model;
    const { id, name } = channel;
    sharedPauses.endRoutine(channel, at);
    sharedPauses.change(channel, at, () => {
      topology.leave(name);
      topology.stopSpying(name);
    });
    this.#keys.forget(id);
    this.#playingTone.delete(id);
    parties.holding.delete(id);
    const [session, successor] = [calls.ofLeg(id), this.#successors.get(id)];
    if (session) calls.markLost(session, id, at);
    if (!successor || !this.#successors.delete(id)) return;
    const owner = calls.recordedOn(successor);
    const repair = () => this.deps.pbx.repairAfterMasquerade(successor);
    if (!owner) return calls.watch(undefined, 'repair a masquerade', repair());
    // The recorder that stayed behind has kept any cut from curing a lost voice.
    calls.inBackground(owner, 'repair a masquerade', () =>
      repair().then(() => this.model.voices.streamChanged(owner, at)),
    );
  }
}
