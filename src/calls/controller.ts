import { VoiceWatch } from './audio-loss/voice-watch.js';
import { type Call, describeCall } from './call.js';
import { runCommand } from './commands.js';
import { distinctTags } from './model/tags.js';
import { type Asker, type CallControl, type CallTags, type Command, OUTDATED } from './control.js';
import { beep } from './live/beep.js';
import { ChannelGone, ControlError } from './live/errors.js';
import { EventHandlers, type Model } from './live/event-handlers.js';
import { type CallSession, type Deps, LiveCalls } from './live/live-calls.js';
import { MissedCalls } from './live/missed-calls.js';
import { type NoCallReason, whyNoCall } from './live/no-call.js';
import { type HoldPolicy, Participants } from './live/participants.js';
import { Parties } from './live/parties.js';
import { type PausePolicy, applyPausePolicy } from './live/pause-policy.js';
import type { PbxEvent } from './live/ports.js';
import { SharedPauses } from './live/shared-pauses.js';
import { SpoolSweep } from './live/spool-sweep.js';
import { Topology } from './live/topology.js';
import { agentOn } from './model/agents.js';
import { MAX_TAGS, factsOf } from './model/record.js';
import type { KeySettings } from './pause/key-codes.js';
import type { Timeline } from './pause/timeline.js';
import { TIMINGS } from './pause/timings.js';

const SWEEP_EVERY_TICKS = 30;
/** The checks of all the calls are spread over half a tick at most. */
const CHECKS = { gapMs: 5, withinMs: 500 };

/** Turns what happens on the PBX, and what the API asks, into changes of each call's recording. */
export class Controller implements CallControl, CallTags {
  readonly #model: Model & { voices: VoiceWatch };
  readonly #handlers: EventHandlers;
  readonly #sweep: SpoolSweep;
  /** Each open dashboard lists the live calls every second. A call has a new timeline after every change. */
  readonly #descriptions = new WeakMap<Timeline, Call>();
  /** Events wait here while the PBX is read for a snapshot, and then apply on top. */
  #backlog: PbxEvent[] | undefined;
  #connections = 0;
  #snapshotAt = Infinity;
  /** The last moment at which this process knew the PBX as it was. */
  #watchedUntil = 0;
  #reconciledConnection = -1;
  #isCatchingUp = false;
  #isFinishing = false;
  #ticks = 0;
  #checkingTrunksSince = Infinity;
  #tickedAt = 0;

  constructor(
    private readonly deps: Deps,
    private readonly settings: KeySettings & PausePolicy & HoldPolicy,
  ) {
    const topology = new Topology();
    const watchingSince = () =>
      Object.values(deps.pbx.links()).every(Boolean) ? this.#snapshotAt : Infinity;
    const calls = new LiveCalls(deps, (session) => this.#model.sharedPauses.noteChange(session));
    const parties = new Parties(topology, calls, deps.pbx);
    this.#model = {
      calls,
      topology,
      parties,
      watchingSince,
      sharedPauses: new SharedPauses(calls, topology, watchingSince),
      voices: new VoiceWatch(deps, parties, watchingSince),
      participants: new Participants(deps, calls, parties, settings),
      missedCalls: new MissedCalls(deps, { calls, parties, topology }),
    };
    this.#handlers = new EventHandlers(deps, this.#model, settings);
    this.#sweep = new SpoolSweep(deps, calls);
  }

  health() {
    const state = this.#state();
    return { ...state, reconciled: state.reconciled && !this.deps.pbx.isLate() };
  }

  async linkState() {
    const ageMs = await this.deps.pbx.silentMs();
    return { ...this.health(), ageMs };
  }

  isOutdated(): boolean {
    return this.deps.pbx.isOutdated();
  }

  checkingTrunksSince(): number {
    return this.#isCheckingTrunks ? this.#checkingTrunksSince : Infinity;
  }

  /** A process that was frozen, or gets its events late, finds that the short calls of that time have gone. */
  get #isCheckingTrunks(): boolean {
    const isOnTime = Date.now() - this.#tickedAt < TIMINGS.linkFailure;
    return isOnTime && this.health().reconciled && this.deps.pbx.trunks().areKnown;
  }

  /** Late events are no reason to refuse a pause, or to add a snapshot to the load. */
  #state() {
    const links = this.deps.pbx.links();
    return {
      ...links,
      reconciled: links.ari && links.ami && this.#reconciledConnection === this.#connections,
    };
  }

  command(callId: string, command: Command, asker: Asker): Promise<Call> {
    return runCommand(this.deps, this.#model, callId, command, asker);
  }

  tag(callId: string, tags: readonly string[]): boolean {
    const call = this.#model.calls.find(callId)?.call;
    const earlier = call ? factsOf(call.record, 'tag').map(({ tag }) => tag) : [];
    if (!call || distinctTags([...earlier, ...tags]).length > MAX_TAGS) return false;
    for (const tag of tags) call.appendToJournal({ kind: 'tag', tag, at: Date.now() });
    return true;
  }

  liveCall(callId: string): Call | undefined {
    const call = this.#model.calls.find(callId)?.call;
    if (!call?.legs.length || call.hasEnded) return undefined;
    call.steps();
    const described = this.#descriptions.get(call.timeline) ?? describeCall(call.record);
    this.#descriptions.set(call.timeline, described);
    return described;
  }

  liveCalls(): Call[] {
    return this.#model.calls.all().flatMap(({ call }) => this.liveCall(call.id) ?? []);
  }

  agentsOn(callId: string): string[] {
    const { calls, parties } = this.#reconciledModel();
    const session = calls.find(callId);
    return session ? parties.agentsOn(session).map(({ name }) => agentOn(session.call.record, name)) : [];
  }

  callOfChannel(uniqueid: string): string {
    const session = this.#reconciledModel().parties.callOf(uniqueid);
    if (!session) throw new ControlError('channel_not_on_call', 'The channel is on no recorded call.');
    return session.call.id;
  }

  callOfEndpoint(endpoint: string): string {
    const [only, ...others] = this.#reconciledModel().parties.conversationsOf(endpoint);
    if (!only) throw new ControlError('endpoint_not_on_call', 'The endpoint is on no recorded call.');
    if (others.length === 0) return only.call.id;
    throw new ControlError('endpoint_on_several_calls', 'The endpoint is on several calls: name the call.');
  }

  async whyNoCall(endpoint: string): Promise<NoCallReason> {
    try {
      return await whyNoCall(this.deps.pbx, this.#reconciledModel(), endpoint);
    } catch (error) {
      if (!(error instanceof ChannelGone))
        this.deps.log.warn({ err: error }, 'could not look up an endpoint');
      return 'unconfirmed';
    }
  }

  callsOfEndpoints(endpoints: string[]): Call[] {
    const { parties } = this.#reconciledModel();
    const sessions = new Set(endpoints.flatMap((endpoint) => parties.conversationsOf(endpoint)));
    return [...sessions].flatMap(({ call }) => this.liveCall(call.id) ?? []);
  }

  #reconciledModel(): Model {
    if (this.isOutdated()) throw new ControlError('dialplan_outdated', `${OUTDATED}.`);
    if (!this.#state().reconciled) throw new ControlError('pbx_unavailable', 'The PBX is not connected.');
    return this.#model;
  }

  /** Call once a second. */
  tick(): void {
    const { ami, reconciled } = this.#state();
    if (reconciled) this.#watchedUntil = Date.now();
    else void this.#catchUp();
    this.#checkingTrunksSince = this.#isCheckingTrunks
      ? Math.min(this.#checkingTrunksSince, Date.now())
      : Infinity;
    this.#tickedAt = Date.now();
    if (reconciled && !this.#isFinishing) this.#model.missedCalls.checkAll();
    if (this.#ticks++ % SWEEP_EVERY_TICKS === 0) {
      if (!reconciled) this.#sweep.noteUnwatched(this.#unwatchedSince);
      void this.#sweep.run();
    }
    if (ami) void this.#checkCalls();
  }

  /** Takes no more events, and waits for what is under way: a segment rollover left half done would record nothing. */
  async finish(): Promise<void> {
    this.#isFinishing = true;
    this.#sweep.stop();
    await this.#model.calls.idle();
  }

  /** Call whenever ARI or AMI has connected: events may have been missed. */
  connected(): void {
    this.#connections++;
    this.#snapshotAt = this.#checkingTrunksSince = Infinity;
    void this.#catchUp();
  }

  handle(event: PbxEvent): void {
    if (this.#isFinishing) return;
    try {
      this.#trace(event);
      if (this.#backlog) this.#backlog.push(event);
      else this.#handlers.to(event);
    } catch (error) {
      // Never the event itself: it may hold a keyed digit.
      this.deps.log.error({ type: event.type, err: error }, 'could not handle an event');
    }
  }

  get #unwatchedSince(): number {
    return this.#watchedUntil - TIMINGS.linkFailure;
  }

  /** Keys are left out, since even their number and timing would tell something of a card. */
  #trace(event: PbxEvent): void {
    if (event.type === 'key' || event.type === 'wrote') return;
    const { type, channel, at } = event;
    const callId = this.#model.calls.ofLeg(channel.id)?.call.id;
    this.deps.log.debug({ callId, channel: channel.name, lateMs: Date.now() - at }, `event ${type}`);
  }

  /** One call at a time. Asterisk answers AMI in order, so a pause would wait for all that had been asked at once. */
  async #checkCalls(): Promise<void> {
    const { calls, voices } = this.#model;
    const sessions = calls.all();
    for (const session of sessions) {
      if (this.#isFinishing || !this.deps.pbx.links().ami) return;
      if (calls.get(session.call.id) !== session) continue;
      session.call.saveMissing();
      if (session.recorder.needsRetry) calls.watch(session, 'catch up', session.recorder.reconcile());
      calls.watch(session, 'check the voices', voices.check(session));
      calls.watch(session, 'end the pause at its limit', this.#limitPause(session));
      await this.deps.sleep(Math.min(CHECKS.gapMs, CHECKS.withinMs / sessions.length));
    }
  }

  async #limitPause(session: CallSession): Promise<void> {
    if (!(await applyPausePolicy(session, this.settings))) return;
    await beep(this.deps.pbx, session, this.#model.parties.insideOf(session)[0]);
  }

  /** Only the live calls come before readiness. However many have ended meanwhile, they are left to the sweep. */
  async #catchUp(): Promise<void> {
    const { ari, ami, reconciled } = this.#state();
    if (this.#isCatchingUp || !ari || !ami || reconciled) return;
    this.#isCatchingUp = true;
    const connection = this.#connections;
    try {
      await this.#snapshot();
      for (const { call } of this.#model.calls.all())
        await this.#sweep.reconcile(call.id, this.#watchedUntil);
      this.#reconciledConnection = connection;
    } catch (error) {
      this.deps.log.error({ err: error }, 'could not reconcile');
    } finally {
      this.#isCatchingUp = false;
    }
    void this.#sweep.run();
  }

  async #snapshot(): Promise<void> {
    const backlog: PbxEvent[] = (this.#backlog = []);
    try {
      const [at, snapshot] = [Date.now(), await this.deps.pbx.snapshot()];
      this.#snapshotAt = at;
      this.#sweep.noteUnwatched(this.#unwatchedSince, { at, traces: snapshot.traces });
      this.#handlers.startFrom(snapshot, this.#unwatchedSince);
    } finally {
      this.#backlog = undefined;
      for (const event of backlog) this.handle(event);
    }
  }
}
