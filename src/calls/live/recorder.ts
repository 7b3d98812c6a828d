import { ControlError } from '../control.js';
import type { LiveCall } from './live-call.js';
import { type CallSpool, ChannelGone, type Recorders, type Side } from './ports.js';
import type { PauseSource, RecordingState, Step } from '../model/record.js';
import { confirmedState, isMute } from '../pause/timeline.js';
import { type StepRequest, lateStep, transition } from '../pause/transitions.js';
import type { Log } from '../../lib/log.js';

export interface Cause {
  at: number;
  source: PauseSource;
  actor: string;
  locks?: boolean;
  /** Asked just before each claim, since the feature hook may act on the same press at any moment. */
  isSuperseded?: () => boolean;
}

export type Sleep = (ms: number) => Promise<unknown>;

/** Asterisk forgets a stream's sequence numbers only after a frame has passed with no recorder attached. */
const CUT_GAP_MS = 45;
/** MixMonitor makes its folder just before it publishes its id. */
const ID_WAIT = { tries: 20, ms: 5 };
/** The dialplan starts the recorder of a step within this long of claiming it, or never. */
const DIALPLAN_START_MS = 1000;

/**
 * Changes one call's recording by the rules that the dialplan follows too, so that neither waits for the other:
 *
 *   1. claim the next step, which exactly one claimant wins;
 *   2. close every earlier step: stop its recorder, or fence it so that it can never have one;
 *   3. only then, if the step records, start its recorder.
 *
 * Whatever is late therefore finds itself fenced. Nothing here queues: a pause overtakes a slow start.
 */
export class Recorder {
  readonly #starting = new Set<number>();
  /** The leg of each start that Asterisk has not answered. If it is fenced and comes late, its recorder is stale, and is removed. */
  readonly #unanswered = new Map<number, string>();
  #cutAwaitsStart = false;
  /** A stop of ours may have hit a newer recorder that was given the same id. */
  #mayHaveMisfired = false;
  /** Requests whose steps the spool has refused, oldest first. */
  readonly #unsaved: StepRequest[] = [];
  /** What the spool's marker and the leg have last been told, if we know. */
  readonly #told: { covered?: boolean; muted?: boolean } = {};
  #hasFailed = false;

  constructor(
    private readonly call: LiveCall,
    private readonly spool: CallSpool,
    private readonly pbx: Recorders,
    private readonly log: Log,
    private readonly sleep: Sleep,
  ) {}

  /** True while something has failed that `reconcile` should try again. */
  get needsRetry(): boolean {
    return this.#hasFailed || this.#unsaved.length > 0;
  }

  get lagsBehindCovers(): boolean {
    return (this.#told.covered ?? false) !== this.#isCovered || (this.#told.muted ?? false) !== this.#isMuted;
  }

  /** What was last asked for, whether or not the spool has taken it. */
  get wantedState(): RecordingState {
    const state = this.call.wantedState();
    return state === 'recording' && this.#unsaved.some(({ wanted }) => wanted !== 'recording')
      ? 'paused'
      : state;
  }

  /** Resolves once no recorder of ours runs. A stopped recording stays stopped. */
  async pauseOrStop(wanted: 'paused' | 'stopped', { isSuperseded, locks, ...cause }: Cause): Promise<void> {
    const request = { ...cause, wanted, locks };
    let number: number;
    try {
      number = this.#claim((steps) => {
        const next = isSuperseded?.() ? undefined : transition(steps, request);
        return next && { ...cause, ...next, leg: '' };
      });
    } catch (error) {
      this.log.error({ callId: this.call.id, err: error }, 'cannot write to the spool; pausing all the same');
      this.#unsaved.push(request);
      number = this.call.steps().length + 1;
      succeeds(() => this.spool.claimEmpty(this.call.id, number));
    }
    if (number) await this.#closeAllBefore(number);
  }

  /** Takes over a request that the dialplan could not write. `reconcile` carries it out. */
  adopt(request: StepRequest): void {
    this.#unsaved.push(request);
  }

  /**
   * Resolves once a recorder runs, or will with the next leg or the end of a cover. If it cannot tell, the call stays
   * paused.
   */
  async resume({ isSuperseded, ...cause }: Cause): Promise<void> {
    if (!this.#saveRequests()) throw new Error('the spool cannot be written');
    const known = this.call.steps().length;
    if (this.call.wantedState() === 'recording' && (await this.#isRunning())) return;
    const wasPaused = confirmedState(this.call.record) === 'paused';
    const leg = this.#isCovered ? '' : (this.call.recordedLeg?.id ?? '');
    const number = this.#claim((steps) => {
      const state = transition(steps, { ...cause, wanted: 'recording' })?.state;
      if (state === 'stopped') throw new ControlError('recording_stopped', 'The recording was stopped.');
      // A pause that came while we looked is the later word.
      return state !== 'recording' || this.#pausedSince(known) || isSuperseded?.()
        ? undefined
        : { ...cause, state, leg };
    });
    if (!number || !leg) return;
    try {
      await this.#record(number, leg);
    } catch (error) {
      const pause = this.call.steps()[number - 2];
      if (pause?.state !== 'paused') throw error;
      // The answer was lost, but the spool shows that the recorder started.
      if (!this.spool.fence(this.call.id, number)) return;
      const again = this.#claim((steps) =>
        steps.length === number ? { ...pause, at: cause.at, leg: '' } : undefined,
      );
      if (again && wasPaused) this.call.appendToJournal({ kind: 'closed', step: again, at: cause.at });
      throw error;
    }
  }

  /**
   * Ends the segment and begins another, if one should be running. Cuts asked for before the new start share it.
   * `lost` names the side whose voice may have been lost until now.
   */
  async cut(lost: Side | 'both' | '' = ''): Promise<void> {
    const leg = this.call.recordedLeg?.id;
    const mayRecord = () => this.wantedState === 'recording' && !this.#isCovered;
    if (!leg || this.#cutAwaitsStart || !mayRecord()) return;
    this.#cutAwaitsStart = true;
    try {
      // With no room for its step, the dialplan still stops the recorder. That is a pause.
      if ((await this.pbx.closedThrough(leg)) >= Math.max(1, this.call.steps().length)) return;
      const number = this.#claim(() =>
        mayRecord() ? { at: Date.now(), state: 'recording', source: 'cut', actor: lost, leg } : undefined,
      );
      if (number) await this.#record(number, leg, CUT_GAP_MS);
    } finally {
      this.#cutAwaitsStart = false;
    }
    // A cover that came and went meanwhile has stopped this start, and found no way to ask for another.
    if (!this.currentSegment()) await this.cut();
  }

  /** Finishes whatever the last step and the covers ask for and nobody has done. */
  async reconcile(): Promise<void> {
    try {
      // Asterisk does the actions of one connection in order, so a stop need not wait for the first of these.
      await Promise.all([this.#tellOfCovers(), this.#followSteps()]);
      this.#hasFailed = false;
    } catch (error) {
      this.#hasFailed = !(error instanceof ChannelGone);
      throw error;
    }
  }

  /** The recorded leg's newest step, unless a step with no recorder has come since. */
  currentSegment(): number | undefined {
    const leg = this.call.recordedLeg?.id;
    const steps = this.call.steps();
    const index = steps.findLastIndex((step) => step.state !== 'recording' || step.leg === leg || !step.leg);
    return steps[index]?.state === 'recording' && steps[index].leg ? index + 1 : undefined;
  }

  get #isCovered(): boolean {
    return this.call.openCovers.length > 0;
  }

  get #isMuted(): boolean {
    return this.call.openCovers.some(isMute);
  }

  async #followSteps(): Promise<void> {
    if (!this.#saveRequests() && !this.#isCovered) {
      if (this.wantedState !== 'recording') await this.#closeAllBefore(this.call.steps().length + 1);
      return;
    }
    if (this.#unanswered.size > 0) await this.#removeStaleRecorders();
    if (this.#isCovered) return this.#suspend();
    const steps = this.call.steps();
    const last = steps.at(-1);
    if (last && last.state !== 'recording') {
      if (last.writer !== 'leg' && !this.call.isClosed(steps.length))
        await this.#closeAllBefore(steps.length);
      return;
    }
    const own = this.currentSegment();
    const isDialplans =
      own === steps.length &&
      last?.writer === 'leg' &&
      Date.now() - last.at < DIALPLAN_START_MS &&
      !this.spool.isFenced(this.call.id, own);
    const isOnItsWay = own && (this.#starting.has(own) || isDialplans);
    if (!this.#mayHaveMisfired && own && (isOnItsWay || this.spool.hasStarted(this.call.id, own))) return;
    await this.cut();
  }

  /** The marker goes first: a dialplan that claims a step after ours must find it. */
  async #tellOfCovers(): Promise<void> {
    const [covered, muted, leg] = [this.#isCovered, this.#isMuted, this.call.recordedLeg?.id];
    if (this.#told.covered !== covered && succeeds(() => this.spool.setCovered(this.call.id, covered))) {
      this.#told.covered = covered;
    }
    if (!leg || (this.#told.muted ?? false) === muted) return;
    this.#told.muted = muted;
    await this.pbx.awaitUnmute(this.call.id, leg, muted).catch((error: unknown) => {
      this.#told.muted = !muted;
      throw error;
    });
  }

  /** Stops the recorder for a cover. The call's own state stays as it is, in a step that has no recorder. */
  async #suspend(): Promise<void> {
    const hasRecorder = (last?: Step) => !last || (last.state === 'recording' && last.leg !== '');
    const step = { at: Date.now(), state: 'recording', source: 'cut', actor: '', leg: '' } as const;
    const isSaved = succeeds(() => this.#claim((steps) => (hasRecorder(steps.at(-1)) ? step : undefined)));
    const number = this.call.steps().length + (isSaved ? 0 : 1);
    if (!this.call.isClosed(number)) await this.#closeAllBefore(number);
    if (isSaved || this.#unsaved.length > 0) return;
    // It is written when there is room, or the stop would pass for a pause of the call's own.
    this.#unsaved.push({ at: step.at, wanted: 'recording', source: 'start', actor: '' });
  }

  /** False while the spool still refuses them. */
  #saveRequests(): boolean {
    for (let request; (request = this.#unsaved[0]); this.#unsaved.shift()) {
      if (!succeeds(() => this.#claim((steps) => lateStep(steps, request)))) return false;
    }
    return true;
  }

  async #removeStaleRecorders(): Promise<void> {
    for (const [number, leg] of this.#unanswered) {
      const recorder =
        !this.#starting.has(number) && (await this.pbx.recorderOf(leg, number).catch(unlessGone));
      if (!recorder || !this.#unanswered.delete(number)) continue;
      if (!this.spool.hasStarted(this.call.id, number)) await this.#stop(leg, recorder, number);
    }
  }

  async #isRunning(): Promise<boolean> {
    const leg = this.call.recordedLeg?.id;
    const own = this.currentSegment();
    if (!leg || this.#isCovered) return true;
    if (!own || this.#mayHaveMisfired || !this.spool.hasStarted(this.call.id, own)) return false;
    return (await this.pbx.closedThrough(leg)) < own;
  }

  #pausedSince(known: number): boolean {
    return this.call.steps().some((step, index) => index >= known && step.state !== 'recording');
  }

  /** Returns the number of the step won, or 0 if `decide` wants none. */
  #claim(decide: (steps: readonly Step[]) => Omit<Step, 'writer'> | undefined): number {
    for (;;) {
      const steps = this.call.steps();
      const number = steps.length + 1;
      const step = decide(steps);
      if (!step) return 0;
      if (this.spool.claim(this.call.id, number, { ...step, writer: 'app' })) return number;
    }
  }

  async #record(number: number, leg: string, gapMs = 0): Promise<void> {
    this.#starting.add(number);
    this.#mayHaveMisfired = false;
    try {
      await this.#close(leg, number - 1);
      if (gapMs) {
        await this.sleep(gapMs);
        this.#cutAwaitsStart = false;
      }
      if (
        this.call
          .steps()
          .slice(number)
          .some((step) => step.state !== 'recording' || step.leg === leg || !step.leg)
      )
        return;
      this.#unanswered.set(number, leg);
      const recorder = await this.pbx.start(this.call.id, number, leg);
      this.#unanswered.delete(number);
      if (this.spool.hasStarted(this.call.id, number)) return;
      if (recorder) await this.#stop(leg, recorder, number);
      if (this.call.steps().length > number) return;
      // With no later step, only the leg's hangup handler puts up a fence.
      if (this.spool.isFenced(this.call.id, number)) throw new ChannelGone();
      throw new Error('Asterisk cannot write to the spool');
    } finally {
      this.#starting.delete(number);
    }
  }

  async #closeAllBefore(number: number): Promise<void> {
    // Read again after the claim: a writer that was slower than us has by now either its line or our step to see.
    this.call.steps();
    const closings = this.call.outsideLegs.map((leg) => this.#close(leg.id, number - 1).catch(unlessGone));
    await Promise.all(closings);
    const step = this.call.steps()[number - 1];
    if (step) this.call.appendToJournal({ kind: 'closed', step: number, at: Date.now() });
    // In older include files, the routine that asked for this waits for the fence.
    if (step?.writer === 'peer') this.spool.fence(this.call.id, number);
  }

  async #close(leg: string, through: number): Promise<void> {
    const segments = this.call
      .steps()
      .flatMap((step, index) =>
        index < through && step.state === 'recording' && step.leg === leg ? index + 1 : [],
      );
    // Fences need no link, so they go up even if the rest fails.
    const started = segments.filter((number) => !this.#fence(number));
    const newest = started.at(-1);
    // Asked together, which saves a pause a round trip.
    const [newestRecorder, closed] = await Promise.all([
      newest === through ? this.pbx.recorderOf(leg, newest) : undefined,
      this.pbx.closedThrough(leg),
    ]);
    for (const number of started.filter((segment) => segment > closed)) {
      const recorder = (number === newest && newestRecorder) || (await this.#recorderOf(leg, number));
      if (recorder) await this.#stop(leg, recorder, through + 1);
    }
    if (closed < through) await this.pbx.markClosedThrough(leg, through);
  }

  #fence(number: number): boolean {
    try {
      return this.spool.fence(this.call.id, number);
    } catch {
      // Where we cannot make a file, Asterisk cannot make a folder. Looking for a recorder is harmless.
      return false;
    }
  }

  async #recorderOf(leg: string, number: number): Promise<string | undefined> {
    for (let tries = ID_WAIT.tries; ; tries--) {
      const recorder = await this.pbx.recorderOf(leg, number);
      if (recorder || tries === 0) return recorder;
      await this.sleep(ID_WAIT.ms);
    }
  }

  /** `ownStep` is the step on whose behalf we stop: a recorder of a later one must survive it. */
  async #stop(leg: string, recorder: string, ownStep: number): Promise<void> {
    let stopped: boolean;
    try {
      stopped = await this.pbx.stop(leg, recorder);
    } catch (error) {
      this.#mayHaveMisfired = true;
      throw error;
    }
    const own = this.currentSegment();
    if (stopped && own && own > ownStep && this.spool.hasStarted(this.call.id, own)) {
      this.#mayHaveMisfired = true;
    }
  }
}

/** Whether a write to the spool went through. */
function succeeds(write: () => unknown): boolean {
  try {
    write();
    return true;
  } catch {
    return false;
  }
}

export function unlessGone(error: unknown): void {
  if (!(error instanceof ChannelGone)) throw error;
}
