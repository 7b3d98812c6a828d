import type { Side } from '../model/channels.js';
import type { PauseSource, Step, StepRequest } from '../model/record.js';
import { coversOf } from '../pause/covers.js';
import { TIMINGS } from '../pause/timings.js';
import { lateStep, transition } from '../pause/transitions.js';
import { ChannelGone, ControlError, unlessGone } from './errors.js';
import { FullDisk, succeeds } from './full-disk.js';
import type { LiveCall } from './live-call.js';
import type { CallSpool, Recorders } from './ports.js';
import type { Log } from '../../lib/log.js';

export interface Cause extends Omit<StepRequest, 'wanted'> {
  source: PauseSource;
  /** Asked just before each claim, since the feature hook may act on the same press at any moment. */
  isSuperseded?: () => boolean;
}

export type Sleep = (ms: number) => Promise<unknown>;

/** Asterisk forgets a stream's sequence numbers only after a frame has passed with no recorder attached. */
const ROLLOVER_GAP_MS = 45;
/** MixMonitor makes its folder just before it publishes its id. */
const ID_WAIT = { tries: 20, ms: 5 };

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
  #rolloverAwaitsStart = false;
  /** A stop of ours may have hit a newer recorder that was given the same id. */
  #mayHaveMisfired = false;
  readonly #fullDisk: FullDisk;
  /** What the spool's marker and the leg have last been told, if we know. */
  readonly #told: { covered?: boolean; mutedLeg?: string } = {};
  #hasFailed = false;

  constructor(
    private readonly call: LiveCall,
    private readonly spool: CallSpool,
    private readonly pbx: Recorders,
    log: Log,
    private readonly sleep: Sleep,
  ) {
    this.#fullDisk = new FullDisk(call, spool, log, (request) =>
      this.#claim((steps) => lateStep(steps, request)),
    );
  }

  /** True while something has failed that `reconcile` should try again. */
  get needsRetry(): boolean {
    const { status, hasEnded, unsavedRequests } = this.call;
    return this.#hasFailed || unsavedRequests.length > 0 || (status.state !== status.target && !hasEnded);
  }

  get lagsBehindCovers(): boolean {
    return (this.#told.covered ?? false) !== this.#isCovered || this.#told.mutedLeg !== this.#mutedLeg;
  }

  /** Resolves once no recorder of ours runs. A stopped recording stays stopped. */
  async pauseOrStop(wanted: 'paused' | 'stopped', { isSuperseded, ...cause }: Cause): Promise<void> {
    const request = { ...cause, wanted };
    const { at, source, actor } = request;
    let number: number;
    try {
      this.#fullDisk.saveRequests();
      number = this.#claim((steps) => {
        const next = isSuperseded?.() ? undefined : transition(steps, request);
        return next && { at, source, actor, ...next, leg: '' };
      });
    } catch (error) {
      number = this.#fullDisk.pauseAllTheSame(request, error);
    }
    // With no step of ours, another's has just been taken, and its recorder may still run.
    await (number ? this.#closeAllBefore(number) : this.reconcile());
  }

  /** Takes over a request that the dialplan could not write. `reconcile` carries it out. */
  adopt(request: StepRequest): void {
    this.#fullDisk.keep(request);
  }

  /**
   * Resolves once a recorder runs, or will with the next leg or the end of a cover, or another's pause is seen to hold
   * the call. If it cannot tell, the call stays paused.
   */
  async resume({ isSuperseded, ...cause }: Cause): Promise<void> {
    if (!this.#fullDisk.saveRequests()) throw new Error('the spool cannot be written');
    const known = this.call.steps().length;
    if (this.call.status.requested === 'recording' && (await this.#isRunning())) return;
    const wasPaused = this.call.status.state === 'paused';
    const { at, source, actor } = cause;
    const leg = this.#isCovered ? '' : (this.call.recordedLeg?.id ?? '');
    const number = this.#claim((steps) => {
      const next = transition(steps, { ...cause, wanted: 'recording' });
      if (next?.state === 'stopped')
        throw new ControlError('recording_stopped', 'The recording was stopped.');
      // A pause that came while we looked is the later word.
      if (!next || this.#pausedSince(known) || isSuperseded?.()) return undefined;
      return { at, source, actor, ...next, leg: next.state === 'recording' ? leg : '' };
    });
    if (this.call.readStatus().requested !== 'recording') return this.reconcile();
    if (!number || !leg) return;
    try {
      await this.#record(number, leg);
    } catch (error) {
      const pause = this.call.steps()[number - 2];
      if (pause?.state !== 'paused') throw error;
      // The answer was lost, but the spool shows that the recorder started.
      if (!this.spool.fence(this.call.id, number)) return;
      const again = this.#claim((steps) => (steps.length === number ? { ...pause, at, leg: '' } : undefined));
      if (again && wasPaused) this.call.appendToJournal({ kind: 'closed', step: again, at });
      throw error;
    }
  }

  /**
   * Ends the segment and begins another, if one should be running. Those who ask before the new start share it.
   * `lost` names the side whose voice may have been lost until now. Resolves with the new step, or 0 if it took none.
   */
  async rollOver(
    lost: Side | 'both' | '' = '',
    {
      source = 'rollover',
      gapMs = ROLLOVER_GAP_MS,
    }: { source?: 'rollover' | 'probe' | 'restart'; gapMs?: number } = {},
  ): Promise<number> {
    const leg = this.call.recordedLeg?.id;
    const mayRecord = () => this.call.readStatus().target === 'recording';
    if (!leg || this.#rolloverAwaitsStart || !mayRecord()) return 0;
    this.#rolloverAwaitsStart = true;
    let number = 0;
    try {
      // A spy's cover ends a moment after the pause that it heard.
      const coveredMs = Math.max(...coversOf(this.call.record).map(({ to }) => to)) - Date.now();
      if (coveredMs > 0) await this.sleep(Math.min(coveredMs, TIMINGS.spyDelay));
      // With no room for its step, the dialplan still stops the recorder. That is a pause.
      if ((await this.pbx.closedThrough(this.call.id, leg)) >= Math.max(1, this.call.steps().length))
        return 0;
      number = this.#claim(() =>
        mayRecord() ? { at: Date.now(), state: 'recording', source, actor: lost, leg } : undefined,
      );
      if (number) await this.#record(number, leg, gapMs, source === 'probe');
    } catch (error) {
      if (!(error instanceof ChannelGone) || this.call.outsideLegs.every(({ id }) => id === leg)) throw error;
    } finally {
      this.#rolloverAwaitsStart = false;
    }
    // A cover that came and went meanwhile, or a successor, has found no way to ask for another start.
    if (!this.currentSegment()) await this.rollOver('', { source: 'restart' });
    return number;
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
    return this.call.status.covers.length > 0;
  }

  get #mutedLeg(): string | undefined {
    return this.call.status.covers.some(({ kind }) => kind === 'mute')
      ? this.call.recordedLeg?.id
      : undefined;
  }

  async #followSteps(): Promise<void> {
    if (!this.#fullDisk.saveRequests() && !this.#isCovered) {
      if (this.call.readStatus().requested !== 'recording')
        await this.#closeAllBefore(this.call.steps().length + 1);
      return;
    }
    if (this.#unanswered.size > 0) await this.#removeStaleRecorders();
    if (this.#isCovered) return this.#suspend();
    const steps = this.call.steps();
    const last = steps.at(-1);
    if (last && last.state !== 'recording') {
      // An empty step may be one that the dialplan is about to write.
      const isOursToClose = last.unreadable ? Date.now() - last.at > TIMINGS.fileTime : last.writer !== 'leg';
      if (isOursToClose && !this.call.isClosed(steps.length)) await this.#closeAllBefore(steps.length);
      return;
    }
    const own = this.currentSegment();
    const isDialplans =
      own === steps.length &&
      last?.writer === 'leg' &&
      Date.now() - last.at < TIMINGS.dialplanStart &&
      !this.spool.isFenced(this.call.id, own);
    const isOnItsWay = own && (this.#starting.has(own) || isDialplans);
    if (!this.#mayHaveMisfired && own && (isOnItsWay || this.spool.hasStarted(this.call.id, own))) return;
    await this.rollOver('', { source: 'restart' });
  }

  /** The marker goes first: a dialplan that claims a step after ours must find it. */
  async #tellOfCovers(): Promise<void> {
    const [covered, muted, leg] = [this.#isCovered, this.#mutedLeg, this.call.recordedLeg?.id];
    if (this.#told.covered !== covered && succeeds(() => this.spool.setCovered(this.call.id, covered))) {
      this.#told.covered = covered;
    }
    const told = this.#told.mutedLeg;
    if (!leg || told === muted) return;
    this.#told.mutedLeg = muted;
    await this.pbx.awaitUnmute(this.call.id, leg, muted !== undefined).catch((error: unknown) => {
      this.#told.mutedLeg = told;
      throw error;
    });
  }

  /** Stops the recorder for a cover. The call's own state stays as it is, in a step that has no recorder. */
  async #suspend(): Promise<void> {
    const hasRecorder = (last?: Step) => !last || (last.state === 'recording' && last.leg !== '');
    const step = { at: Date.now(), state: 'recording', source: 'suspension', actor: '', leg: '' } as const;
    const isSaved = succeeds(() => this.#claim((steps) => (hasRecorder(steps.at(-1)) ? step : undefined)));
    const number = this.call.steps().length + (isSaved ? 0 : 1);
    // Marked as closed with no step to explain it, the stop would pass for a pause of the call's own.
    if (!isSaved || !this.call.isClosed(number)) await this.#closeAllBefore(number, isSaved);
    if (isSaved || this.call.unsavedRequests.length > 0) return;
    // It is written when there is room, and a new recorder follows it.
    this.#fullDisk.keep({ at: step.at, wanted: 'recording', source: 'start', actor: '' });
  }

  async #removeStaleRecorders(): Promise<void> {
    for (const [number, leg] of this.#unanswered) {
      const recorder =
        !this.#starting.has(number) &&
        (await this.pbx.recorderOf(this.call.id, leg, number).catch(unlessGone));
      if (!recorder || !this.#unanswered.delete(number)) continue;
      if (!this.spool.hasStarted(this.call.id, number)) await this.#stop(leg, recorder, number);
    }
  }

  async #isRunning(): Promise<boolean> {
    const leg = this.call.recordedLeg?.id;
    const own = this.currentSegment();
    if (!leg || this.#isCovered) return true;
    if (!own || this.#mayHaveMisfired || !this.spool.hasStarted(this.call.id, own)) return false;
    return (await this.pbx.closedThrough(this.call.id, leg)) < own;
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

  async #record(number: number, leg: string, gapMs = 0, isProbe = false): Promise<void> {
    this.#starting.add(number);
    this.#mayHaveMisfired = false;
    try {
      await this.#close(leg, number - 1);
      if (gapMs) {
        await this.sleep(gapMs);
        this.#rolloverAwaitsStart = false;
      }
      if (
        this.call
          .steps()
          .slice(number)
          .some((step) => step.state !== 'recording' || step.leg === leg || !step.leg)
      )
        return;
      this.#unanswered.set(number, leg);
      const recorder = await this.pbx.start(this.call.id, leg, number, isProbe);
      this.#unanswered.delete(number);
      if (this.spool.hasStarted(this.call.id, number)) return;
      if (recorder) await this.#stop(leg, recorder, number);
      if (this.call.steps().length > number) return;
      // With no later step, only the leg's hangup handler puts up a fence.
      if (this.spool.isFenced(this.call.id, number)) throw new ChannelGone();
      this.call.appendToJournal({ kind: 'unstarted', step: number, at: Date.now() });
      throw new Error('Asterisk cannot write to the spool');
    } finally {
      this.#starting.delete(number);
    }
  }

  async #closeAllBefore(number: number, marks = true): Promise<void> {
    // Read again after the claim: a writer that was slower than us has by now either its line or our step to see.
    this.call.steps();
    const closings = this.call.outsideLegs.map((leg) =>
      this.#close(leg.id, number - 1, marks).catch(unlessGone),
    );
    this.call.measure();
    await Promise.all(closings);
    this.call.appendToJournal({ kind: 'closed', step: number, at: Date.now() });
  }

  async #close(leg: string, through: number, marks = true): Promise<void> {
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
      newest === through ? this.pbx.recorderOf(this.call.id, leg, newest) : undefined,
      this.pbx.closedThrough(this.call.id, leg),
    ]);
    for (const number of started.filter((segment) => segment > closed)) {
      const recorder = (number === newest && newestRecorder) || (await this.#recorderOf(leg, number));
      if (recorder) await this.#stop(leg, recorder, through + 1);
    }
    if (marks && closed < through) await this.pbx.markClosedThrough(this.call.id, leg, through);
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
      const recorder = await this.pbx.recorderOf(this.call.id, leg, number);
      if (recorder) return recorder;
      if (tries === 0 && !this.spool.segmentFiles(this.call.id, number)) return undefined;
      // Its files are opened after its id is published, so a recorder runs that we cannot stop.
      if (tries === 0)
        throw new Error('a recorder has no id: the include files of another release began this call');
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
