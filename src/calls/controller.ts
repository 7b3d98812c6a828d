import { type Call, describeCall } from './call.js';
import { type CallControl, type CallTags, type Command, ControlError } from './control.js';
import { SharedPauses } from './live/shared-pauses.js';
import type { KeySettings } from './pause/key-codes.js';
import { LiveCalls, type Deps, type CallSession } from './live/live-calls.js';
import { Parties } from './live/parties.js';
import { type PausePolicy, applyPausePolicy } from './live/pause-policy.js';
import { ChannelGone, type PbxEvent } from './live/ports.js';
import { EventHandlers } from './live/event-handlers.js';
import { MAX_TAGS, factsOf } from './model/record.js';
import type { Cause } from './live/recorder.js';
import { confirmedState, isMute } from './pause/timeline.js';
import { soundState } from './live/tone.js';
import { Topology } from './live/topology.js';
import { VoiceWatch } from './audio-loss/voice-watch.js';
import { reasonOf } from '../lib/errors.js';
import { type HoldPolicy, Participants } from './live/participants.js';

const SWEEP_EVERY_TICKS = 30;
const CHECKS_AT_ONCE = 10;

/** Turns what happens on the PBX, and what the API asks, into changes of each call's recording. */
export class Controller implements CallControl, CallTags {
  readonly #calls: LiveCalls;
  readonly #parties: Parties;
  readonly #sharedPauses: SharedPauses;
  readonly #handlers: EventHandlers;
  readonly #voices: VoiceWatch;
  /** Events wait here while the PBX is read for a snapshot, and then apply on top. */
  #backlog: PbxEvent[] | undefined;
  #connections = 0;
  #snapshotAt = Infinity;
  #reconciledConnection = -1;
  #isSweeping = false;
  #isFinishing = false;
  #ticks = 0;

  constructor(
    private readonly deps: Deps,
    private readonly settings: KeySettings & PausePolicy & HoldPolicy,
  ) {
    const topology = new Topology();
    const watchingSince = () =>
      Object.values(deps.pbx.links()).every(Boolean) ? this.#snapshotAt : Infinity;
    const calls = (this.#calls = new LiveCalls(deps, (session) => this.#sharedPauses.noteChange(session)));
    const sharedPauses = (this.#sharedPauses = new SharedPauses(calls, topology, watchingSince));
    const parties = (this.#parties = new Parties(topology, calls));
    const voices = (this.#voices = new VoiceWatch(deps, parties, watchingSince));
    this.#handlers = new EventHandlers(
      deps,
      {
        calls,
        topology,
        parties,
        sharedPauses,
        voices,
        watchingSince,
        participants: new Participants(deps, calls, parties, settings),
      },
      settings,
    );
  }

  health() {
    const state = this.#state();
    return { ...state, reconciled: state.reconciled && !this.deps.pbx.isLate() };
  }

  /** Late events are no reason to refuse a pause, or to add a snapshot to the load. */
  #state() {
    const links = this.deps.pbx.links();
    return {
      ...links,
      reconciled: links.ari && links.ami && this.#reconciledConnection === this.#connections,
    };
  }

  async command(callId: string, command: Command, actor: string): Promise<Call> {
    const session = this.#calls.find(callId);
    const notLive = () => new ControlError('call_not_live', 'The call is not live on this PBX.');
    if (!session?.call.legs.length || session.call.hasEnded) throw notLive();
    if (!this.deps.pbx.links().ami) throw new ControlError('pbx_unavailable', 'AMI is not connected.');

    const { call, recorder } = session;
    call.steps();
    const before = confirmedState(call.record);
    const cause: Cause = { at: Date.now(), source: 'api', actor };
    try {
      const change =
        command === 'resume'
          ? recorder.resume(cause)
          : recorder.pauseOrStop(command === 'stop' ? 'stopped' : 'paused', {
              ...cause,
              locks: command === 'lock',
            });
      call.steps();
      await Promise.all([change, this.#sharedPauses.reconcile(call.outsideLegs.map((leg) => leg.channel))]);
    } catch (error) {
      if (error instanceof ControlError) throw error;
      if (error instanceof ChannelGone) {
        // The hangup is in the journal by now, though its event may still be on its way.
        call.reload();
        throw notLive();
      }
      this.deps.log.error({ callId, err: error }, `could not ${command}`);
      throw new ControlError('pbx_unavailable', `The PBX did not confirm: ${reasonOf(error)}.`);
    }

    if (command === 'resume' && call.openCovers.length > 0) {
      const reason = call.openCovers.some(isMute)
        ? 'another system has muted it'
        : 'it can hear a paused call';
      throw new ControlError(
        'pause_shared',
        `The call stays paused, since ${reason}. It continues by itself after that.`,
      );
    }
    const result = { ...describeCall(call.record), tags: undefined };
    // On a full disk a pause holds before its step can be written.
    if (command !== 'resume' && result.recording.state === 'recording')
      result.recording.state = recorder.wantedState;
    const isAudibleChange = (before === 'recording') !== (command === 'resume');
    this.#calls.inBackground(session, 'play the tone', async () => {
      // The answer goes out first.
      await this.deps.sleep(0);
      if (isAudibleChange) await soundState(this.deps.pbx, session, this.#parties.insideOf(session)[0]);
    });
    return result;
  }

  tag(callId: string, tags: readonly string[]): boolean {
    const call = this.#calls.find(callId)?.call;
    const earlier = call ? factsOf(call.record, 'tag').map(({ tag }) => tag) : [];
    if (!call || new Set([...earlier, ...tags]).size > MAX_TAGS) return false;
    for (const tag of tags) call.appendToJournal({ kind: 'tag', tag, at: Date.now() });
    return true;
  }

  liveCall(callId: string): Call | undefined {
    const call = this.#calls.find(callId)?.call;
    if (!call?.legs.length || call.hasEnded) return undefined;
    call.steps();
    return describeCall(call.record);
  }

  callOfChannel(uniqueid: string): string {
    if (!this.#state().reconciled) throw new ControlError('pbx_unavailable', 'The PBX is not connected.');
    const session = this.#parties.callOf(uniqueid);
    if (!session) throw new ControlError('channel_not_on_call', 'The channel is on no recorded call.');
    return session.call.id;
  }

  callOfEndpoint(endpoint: string): string {
    if (!this.#state().reconciled) throw new ControlError('pbx_unavailable', 'The PBX is not connected.');
    const [only, ...others] = this.#parties.conversationsOf(endpoint);
    if (!only) throw new ControlError('endpoint_not_on_call', 'The endpoint is on no recorded call.');
    if (others.length === 0) return only.call.id;
    throw new ControlError('endpoint_on_several_calls', 'The endpoint is on several calls: name the call.');
  }

  /** Call once a second. */
  tick(): void {
    const { ari, ami, reconciled } = this.#state();
    if (this.#ticks++ % SWEEP_EVERY_TICKS === 0 || (ari && ami && !reconciled)) void this.#sweep();
    if (ami) void this.#checkCalls();
  }

  /** Takes no more events, and waits for what is under way: a segment rollover left half done would record nothing. */
  async finish(): Promise<void> {
    this.#isFinishing = true;
    await this.#calls.idle();
  }

  /** Call whenever ARI or AMI has connected: events may have been missed. */
  connected(): void {
    this.#connections++;
    this.#snapshotAt = Infinity;
    void this.#sweep();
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

  /** Keys are left out, since even their number and timing would tell something of a card. */
  #trace(event: PbxEvent): void {
    if (event.type === 'key' || event.type === 'wrote') return;
    const { type, channel, at } = event;
    const callId = this.#calls.ofLeg(channel.id)?.call.id;
    this.deps.log.debug({ callId, channel: channel.name, lateMs: Date.now() - at }, `event ${type}`);
  }

  /** A few calls at a time, so that a pause never waits for them all. */
  async #checkCalls(): Promise<void> {
    for (const [index, session] of this.#calls.all().entries()) {
      if (this.#isFinishing) return;
      session.call.saveMissing();
      if (session.recorder.needsRetry) this.#calls.watch(session, 'catch up', session.recorder.reconcile());
      this.#calls.watch(session, 'check the voices', this.#voices.check(session));
      this.#calls.watch(session, 'end the pause at its limit', this.#limitPause(session));
      if ((index + 1) % CHECKS_AT_ONCE === 0) await this.deps.sleep(0);
    }
  }

  async #limitPause(session: CallSession): Promise<void> {
    if (!(await applyPausePolicy(session, this.settings))) return;
    await soundState(this.deps.pbx, session, this.#parties.insideOf(session)[0]);
  }

  async #sweep(): Promise<void> {
    if (this.#isSweeping) return;
    this.#isSweeping = true;
    const connection = this.#connections;
    const { ari, ami, reconciled } = this.#state();
    const isNewConnection = ari && ami && !reconciled;
    try {
      if (isNewConnection) await this.#snapshot();
      if (!reconciled) await this.#calls.coverMissedPauses();
      const complete = await this.#calls.reconcile();
      if (isNewConnection && complete) this.#reconciledConnection = connection;
    } catch (error) {
      this.deps.log.error({ err: error }, 'could not reconcile');
    } finally {
      this.#isSweeping = false;
    }
  }

  async #snapshot(): Promise<void> {
    const backlog: PbxEvent[] = (this.#backlog = []);
    try {
      const [since, snapshot] = [Date.now(), await this.deps.pbx.snapshot()];
      this.#snapshotAt = since;
      this.#handlers.startFrom(snapshot);
    } finally {
      this.#backlog = undefined;
      for (const event of backlog) this.handle(event);
    }
  }
}
