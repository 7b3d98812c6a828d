import type { CallSink } from '../control.js';
import { haveAllEnded } from '../model/legs.js';
import { LiveCall } from './live-call.js';
import type { CallSpool, Pbx } from './ports.js';
import type { Role } from '../model/record.js';
import { Recorder, type Sleep, unlessGone } from './recorder.js';
import { confirmedState } from '../pause/timeline.js';
import type { Log } from '../../lib/log.js';
import { missedPauses } from '../pause/missed-pauses.js';

export interface CallSession {
  call: LiveCall;
  recorder: Recorder;
}

export interface Deps {
  spool: CallSpool;
  pbx: Pbx;
  persister: CallSink;
  log: Log;
  sleep: Sleep;
}

/** A journal that names no leg is given this long to get its first line. */
const EMPTY_JOURNAL_MS = 60_000;

/** The calls that still have a leg up. Every change to one goes to the store. */
export class LiveCalls {
  readonly #calls = new Map<string, CallSession & { logged?: string }>();
  /** By the id of each leg that is up, and by its channel's name. */
  readonly #callIdsByLeg = new Map<string, string>();
  readonly #underWay = new Set<Promise<unknown>>();

  constructor(
    private readonly deps: Deps,
    private readonly onChange: (session: CallSession) => void,
  ) {}

  all(): CallSession[] {
    return [...this.#calls.values()];
  }

  /** A call that we have not heard of is looked for in the spool. */
  find(id: string): CallSession | undefined {
    return this.#calls.get(id) ?? (this.deps.spool.has(id) ? this.open(id) : undefined);
  }

  open(id: string): CallSession {
    const known = this.#calls.get(id);
    if (known) return known;
    const { spool, pbx, log, sleep } = this.deps;
    const call = new LiveCall(id, spool, log, (changed) => this.#changed(changed));
    const session = { call, recorder: new Recorder(call, spool, pbx, log, sleep) };
    call.reload();
    if (call.legs.length === 0 || !haveAllEnded(call.legs)) this.#calls.set(id, session);
    this.#changed(call);
    return session;
  }

  ofLeg(leg: string): CallSession | undefined {
    return this.#calls.get(this.#callIdsByLeg.get(leg) ?? '');
  }

  /** The call that records the channel with this id or name. */
  recordedOn(channel: string): CallSession | undefined {
    const session = this.ofLeg(channel);
    return session?.call.outsideLegs.some((leg) => [leg.id, leg.channel].includes(channel))
      ? session
      : undefined;
  }

  roleOf(leg: string): Role | undefined {
    return this.ofLeg(leg)?.call.legs.find(({ id }) => id === leg)?.role;
  }

  /** Runs an action that nobody waits for, and then fixes whatever it left half done. */
  inBackground(session: CallSession, what: string, action: () => Promise<unknown>): void {
    this.watch(
      session,
      what,
      action().then(() => session.recorder.reconcile()),
    );
  }

  /** Logs the failure of work that nobody waits for. A hangup is no failure. */
  watch(session: CallSession | undefined, what: string, work: Promise<unknown>): void {
    const watched: Promise<unknown> = work
      .catch(unlessGone)
      .catch((error: unknown) =>
        this.deps.log.error({ callId: session?.call.id, err: error }, `could not ${what}`),
      )
      .then(() => this.#underWay.delete(watched));
    this.#underWay.add(watched);
  }

  async idle(): Promise<void> {
    while (this.#underWay.size > 0) await Promise.all(this.#underWay);
  }

  /** Call it before `reconcile` whenever events may have been missed, since that hands the calls on to be merged. */
  async coverMissedPauses(): Promise<void> {
    const { spool, log, sleep } = this.deps;
    const records = [];
    for (const id of spool.ids()) {
      try {
        records.push({ id, facts: spool.facts(id), steps: spool.stepsAfter(id, 0) });
      } catch {
        // `reconcile` reports it.
      }
      await sleep(0);
    }
    for (const [id, facts] of missedPauses(records)) {
      if (facts.length === 0) continue;
      log.warn({ callId: id }, 'the call may have heard a pause while we were down, which is left out');
      const call = this.#calls.get(id)?.call ?? new LiveCall(id, spool, log, () => undefined);
      for (const fact of facts) call.appendToJournal(fact);
    }
  }

  /** Brings the spool, the store and the PBX into agreement. False if some call could not be. */
  async reconcile(): Promise<boolean> {
    const { spool, log, sleep } = this.deps;
    let complete = true;
    for (const id of new Set([...spool.ids().reverse(), ...this.#calls.keys()])) {
      try {
        await this.#reconcile(id);
      } catch (error) {
        // A fault of one call's own must not keep the service from being ready.
        complete &&= this.deps.pbx.links().ami;
        log.error({ callId: id, err: error }, 'could not reconcile the call');
      }
      await sleep(0);
    }
    return complete;
  }

  /** Ends a leg that Asterisk no longer has, unless its hangup handler did. */
  markLost({ call }: CallSession, leg: string, at: number): void {
    const isUp = () => call.legs.some(({ id, endedAt }) => id === leg && endedAt === null);
    if (isUp()) call.reload();
    if (isUp()) call.appendToJournal({ kind: 'lost', leg, at });
  }

  async #reconcile(id: string): Promise<void> {
    const { spool, pbx } = this.deps;
    this.#calls.get(id)?.call.reload();
    const session = this.find(id);
    if (!session) return;
    const { call, recorder } = session;
    if (call.legs.length === 0) return this.#dropIfEmpty(call);
    // While the PBX is out of reach, a call that it has lost looks just like one that goes on.
    if (!pbx.links().ami) return;

    let lastWrite: number | undefined;
    for (const leg of call.legs.filter(({ endedAt }) => endedAt === null)) {
      if (!(await pbx.exists(leg.id)))
        this.markLost(session, leg.id, (lastWrite ??= spool.lastWrite(id) || Date.now()));
    }
    if (!call.hasEnded) await recorder.reconcile().catch(unlessGone);
  }

  async #dropIfEmpty(call: LiveCall): Promise<void> {
    const { spool } = this.deps;
    const lastWrite = spool.lastWrite(call.id);
    if (Date.now() - lastWrite < EMPTY_JOURNAL_MS) return;
    if (call.steps().some((step) => step.state === 'recording')) {
      // Audio whose journal and steps did not survive a power cut is still a call.
      call.appendToJournal({ kind: 'lost', leg: 'unknown', at: lastWrite });
    } else {
      this.#calls.delete(call.id);
      await spool.remove(call.id);
    }
  }

  #changed(call: LiveCall): void {
    if (call.legs.length === 0) return;
    this.deps.persister.update(call.record);
    const session = this.#calls.get(call.id);
    if (!session) return;

    const state = call.hasEnded ? 'ended' : confirmedState(call.record);
    if (state !== session.logged) {
      const { source } = call.record.steps.at(-1) ?? {};
      this.deps.log.info({ callId: call.id, ...(state !== 'ended' && { source }) }, `call ${state}`);
    }
    session.logged = state;

    for (const leg of call.legs) {
      for (const key of leg.channel ? [leg.id, leg.channel] : [leg.id]) {
        if (leg.endedAt === null) this.#callIdsByLeg.set(key, call.id);
        // An agent who stays off hook is on the next call by now.
        else if (this.#callIdsByLeg.get(key) === call.id) this.#callIdsByLeg.delete(key);
      }
    }
    this.onChange(session);
    if (haveAllEnded(call.legs)) this.#calls.delete(call.id);
  }
}
