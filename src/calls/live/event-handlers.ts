import type { Channel } from '../model/channels.js';
import type { Leg } from '../model/legs.js';
import { loopsBack } from '../model/loops.js';
import { type Fact, type FactOf, factsOf } from '../model/record.js';
import { REASONS } from '../pause/covers.js';
import type { KeySettings } from '../pause/key-codes.js';
import { DialEvents } from './dial-events.js';
import { KeyPresses } from './key-presses.js';
import type { LiveCalls, Deps, CallSession } from './live-calls.js';
import { Masquerades } from './masquerades.js';
import type { MissedCalls } from './missed-calls.js';
import type { Participants } from './participants.js';
import type { Parties } from './parties.js';
import type { EventOf, PbxEvent, PbxSnapshot } from './ports.js';
import type { SharedPauses } from './shared-pauses.js';
import { Successors } from './successors.js';
import type { Topology } from './topology.js';

/** Who is told of each moment at which a recorded leg may get a new RTP stream. */
export interface StreamWatcher {
  streamChanged(session: CallSession, at: number): Promise<void>;
  joined(session: CallSession, at: number): Promise<void>;
  answered(session: CallSession, at: number): Promise<void>;
}

/** What the controller knows of the PBX. */
export interface Model {
  calls: LiveCalls;
  topology: Topology;
  parties: Parties;
  sharedPauses: SharedPauses;
  voices: StreamWatcher;
  participants: Participants;
  missedCalls: MissedCalls;
  /** Since when every event has reached us, or Infinity while some may not. */
  watchingSince(): number;
}

/** Most who leave a bridge are hanging up, and need no new segment. */
const HANGUP_GRACE_MS = 80;
/** A call that comes back in may hear an IVR for this long before it runs callreel-inbound. */
const LONGEST_IVR_MS = 120_000;
const LATE_EVENT_MS = 1000;

const isNewLeg = (fact: Fact) => fact.kind === 'call' || fact.kind === 'dial';

/** What each event on the PBX means for the calls. Any event may come late, twice or never. */
export class EventHandlers {
  readonly #dials: DialEvents;
  readonly #keys: KeyPresses;
  readonly #masquerades: Masquerades;
  readonly #successors: Successors;
  /** When we last acted on one of a call's events too late to have kept its voices. */
  readonly #lateUntil = new WeakMap<CallSession, number>();
  readonly #playingTone = new Set<string>();

  constructor(
    private readonly deps: Deps,
    private readonly model: Model,
    keys: KeySettings,
  ) {
    this.#dials = new DialEvents(deps, model, (channel) => this.#subscribe(channel));
    this.#keys = new KeyPresses(deps, model, keys);
    this.#masquerades = new Masquerades(deps, model, (event) => this.to(event));
    this.#successors = new Successors(deps, model.calls, model.topology, (leg, at) =>
      this.#legAdded(leg, at),
    );
  }

  /** Forgets what events have told, in favour of the PBX as it is now. */
  startFrom({ channels, bridges, callIds, newcomers, events }: PbxSnapshot, unwatchedSince: number): void {
    const { calls, topology, parties, sharedPauses, participants } = this.model;
    const byId = new Map(channels.map((channel) => [channel.id, channel]));
    topology.clear();
    this.#playingTone.clear();
    this.#masquerades.clear();
    parties.holding.clear();
    participants.startOver();
    sharedPauses.startOver(unwatchedSince, () => {
      for (const id of callIds) calls.find(id);
      for (const { members, ...bridge } of bridges) {
        for (const channel of members.flatMap((id) => byId.get(id) ?? [])) topology.enter(channel, bridge);
      }
      for (const event of events) this.to(event);
      this.#successors.catchUp(newcomers);
      for (const session of calls.all()) {
        for (const arrival of factsOf(session.call.record, 'call')) this.#findLoop(arrival);
        for (const leg of session.call.legs)
          if (leg.role === 'outside') this.#successors.recordedLegEnded(session, leg);
      }
    });
    for (const id of bridges.flatMap(({ isStasis, members }) => (isStasis ? members : [])))
      this.#keepMedia(id);
    for (const session of calls.all()) participants.noteJoined(session, Date.now());
  }

  to(event: PbxEvent): void {
    if (event.type === 'wrote') return this.#wrote(event);
    const { calls, topology, parties, sharedPauses, voices, participants } = this.model;
    const { channel, at } = event;
    if (Date.now() - at > LATE_EVENT_MS && event.type !== 'routine')
      for (const session of parties.recording(channel)) this.#lateUntil.set(session, Date.now());
    const move = (apply: () => void) =>
      participants.change(channel, at, () => sharedPauses.change(channel, at, apply));
    switch (event.type) {
      case 'routine':
        return this.#routine(event);
      case 'unsaved':
        return this.#unsaved(event);
      case 'key':
        return this.#keys.press(event.digit, event);
      case 'entered':
        this.#dials.answeredByNow(channel, at);
        move(() => topology.enter(channel, event.bridge));
        this.#subscribeAround(channel);
        if (event.bridge.isStasis) this.#keepMedia(channel.id);
        if (event.ranNoDialplan) this.#successors.entered(event.bridge.id, channel, at);
        this.model.missedCalls.entered(channel);
        for (const session of parties.recording(channel)) {
          if (event.ranNoDialplan && calls.recordedOn(channel.id) === session) continue;
          calls.inBackground(session, 'start a new segment', () => voices.joined(session, at));
        }
        this.#successors.followRedirect(channel, at);
        return this.#masquerades.moved(event);
      case 'left':
        this.#streamChanged(channel, at, HANGUP_GRACE_MS);
        this.#successors.left(event.bridge.id, channel, at);
        parties.leftAt.set(channel.id, at);
        move(() => topology.leave(channel.name, event.bridge.id));
        return this.#masquerades.moved(event);
      case 'queued':
        return participants.queued(channel, event.queue, at);
      case 'spying':
        return sharedPauses.change(channel, at, () => topology.startSpying(channel.name, event.target));
      case 'stopped-spying':
        return sharedPauses.change(channel, at, () => topology.stopSpying(channel.name));
      case 'replaced':
        return this.#masquerades.announced(event);
      case 'muted':
      case 'unmuted':
        return this.#muted(event);
      case 'held':
      case 'unheld':
        return this.#held(event);
      case 'rang':
      case 'up':
        return this.#dials.progressed(event);
      case 'dialling':
        return this.#dials.dialling(event);
      case 'dial-answered':
        return this.#dials.dialAnswered(event);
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
    const isDue = facts.length === 0 || (facts.some(isNewLeg) && call.steps().at(-1)?.writer === 'app');
    if (isDue) calls.watch(session, 'follow the dialplan', recorder.reconcile());
  }

  #learn(session: CallSession, fact: Fact, line?: string): void {
    const { call } = session;
    const leg = 'leg' in fact ? call.legs.find(({ id }) => id === fact.leg) : undefined;
    const recorded = [...call.outsideLegs, ...(leg?.role === 'outside' ? [leg] : [])].map(({ id }) => id);
    call.learn(fact, line);
    if (fact.kind === 'hangup') {
      // A hangup brings in the lines before it, and another leg's hangup may be among them.
      for (const each of call.legs) if (recorded.includes(each.id)) this.#recordedLegEnded(session, each);
    }
    if (fact.kind === 'answer' && leg?.role === 'outside') this.#subscribe({ id: leg.id, name: leg.channel });
    if (fact.kind === 'call') this.#findLoop(fact);
    if (isNewLeg(fact)) this.#legAdded({ id: fact.leg, name: fact.channel }, fact.at);
    if (fact.kind === 'call') this.model.participants.noteJoined(session, fact.at);
  }

  #findLoop(arrival: FactOf<'call'>): void {
    const { calls, topology, sharedPauses } = this.model;
    for (const { call } of calls.all()) {
      const mayLoop = (leg: Leg) => leg.dialled && leg.endedAt === null && leg.startedAt <= arrival.at;
      const isRecent = (leg: Leg) => leg.answeredAt === null || arrival.at - leg.answeredAt < LONGEST_IVR_MS;
      for (const leg of call.legs.filter((each) => mayLoop(each) && isRecent(each))) {
        if (!loopsBack(call.record, call.legs, leg, arrival)) continue;
        this.deps.log.info(
          { callId: call.id, channel: arrival.channel },
          'the call has come back in by a trunk',
        );
        sharedPauses.change({ id: leg.id, name: leg.channel }, arrival.at, () =>
          topology.loop(leg.channel, arrival.channel),
        );
      }
    }
  }

  /** Without its recorder, such a bridge may hand the media to the phones, and the resume key is then never seen. */
  #keepMedia(channelId: string): void {
    const session = this.model.calls.recordedOn(channelId);
    if (session) this.model.calls.watch(session, 'keep the media', this.deps.pbx.keepMedia(channelId));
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
  #recordedLegEnded(session: CallSession, leg: Leg): void {
    if (!leg.hangup) return;
    const [{ call }, { at }] = [session, leg.hangup];
    this.#successors.recordedLegEnded(session, leg);
    const since = this.model.watchingSince();
    if (since > at) return;
    call.appendToJournal({
      kind: 'watched',
      leg: leg.id,
      at: Math.max(since, this.#lateUntil.get(session) ?? 0),
    });
    if (call.outsideLegs.length > 0) return;
    this.model.participants.endHold(session, at);
    for (const cover of call.status.covers) call.uncover(cover, at);
  }

  #routine({ channel, callId, request }: EventOf<'routine' | 'unsaved'>): void {
    const { calls, sharedPauses } = this.model;
    const { wanted, source, actor, at } = request;
    const session = calls.find(callId);
    if (wanted === 'paused' && source !== 'start')
      sharedPauses.beginRoutine(channel, { source, actor }, at, session);
    if (wanted === 'recording') sharedPauses.resumeRoutine(channel, at);
    const confirm = async () => {
      const legs = session?.call.outsideLegs.map((leg) => leg.channel) ?? [];
      await Promise.all([session?.recorder.reconcile(), sharedPauses.reconcile([channel.name, ...legs])]);
      // With no word of the bridges, we cannot say who hears the channel.
      if (this.model.watchingSince() === Infinity) return;
      const { state, target } = session?.call.readStatus() ?? { state: 'paused', target: 'paused' };
      if (state === target) await this.deps.pbx.reply(channel.id, at, state);
    };
    calls.watch(session, 'confirm a routine', confirm());
  }

  #unsaved({ callId, request }: EventOf<'routine' | 'unsaved'>): void {
    const { calls } = this.model;
    const session = calls.open(callId);
    session.recorder.adopt(request);
    calls.watch(session, 'take a step for the dialplan', session.recorder.reconcile());
  }

  #muted({ type, channel, directions, at }: EventOf<'muted' | 'unmuted'>): void {
    const call = this.model.calls.recordedOn(channel.id)?.call;
    for (const by of directions.map(REASONS.mute)) {
      const open = call?.status.covers.find((cover) => cover.by === by);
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
    if (!this.deps.pbx.losesVoices()) return;
    for (const session of parties.recording(channel)) {
      const segment = session.recorder.currentSegment();
      calls.inBackground(session, 'start a new segment', async () => {
        if (delayMs) await this.deps.sleep(delayMs);
        if (session.recorder.currentSegment() === segment) await voices.streamChanged(session, at);
      });
    }
  }

  #destroyed(event: EventOf<'destroyed'>): void {
    const { calls, topology, parties, sharedPauses } = this.model;
    const { channel, at } = event;
    const { id, name } = channel;
    const bridge = topology.bridgeOf(name);
    sharedPauses.endRoutine(channel, at);
    sharedPauses.change(channel, at, () => topology.remove(name));
    this.#keys.forget(channel);
    parties.leftAt.delete(id);
    this.#playingTone.delete(id);
    parties.holding.delete(id);
    calls.ofLeg(id)?.call.markLost(id, at, true);
    this.#masquerades.destroyed(event, bridge);
  }
}
