import { unlessGone } from './errors.js';
import { haveAllEnded } from '../model/legs.js';
import { LiveCall } from './live-call.js';
import type { CallSink, CallSpool, Pbx } from './ports.js';
import type { CallRecord, Role } from '../model/record.js';
import { Recorder, type Sleep } from './recorder.js';
import type { Log } from '../../lib/log.js';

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

/** The calls that still have a leg up. Every change to one goes to the store. */
export class LiveCalls {
  readonly #calls = new Map<string, CallSession & { logged?: string }>();
  /** By the id of each leg that is up, and by its channel's name. */
  readonly #callIdsByLeg = new Map<string, string>();
  readonly #underWay = new Set<Promise<unknown>>();
  #heldBack: Map<string, CallRecord> | undefined;

  constructor(
    private readonly deps: Deps,
    private readonly onChange: (session: CallSession) => void,
  ) {}

  all(): CallSession[] {
    return [...this.#calls.values()];
  }

  get(id: string): CallSession | undefined {
    return this.#calls.get(id);
  }

  forget(id: string): void {
    this.#calls.delete(id);
  }

  /** For a call that seemed to be over, and is about to get a new leg. */
  reopen(session: CallSession): void {
    this.#calls.set(session.call.id, session);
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

  /** From now on, a call that has ended is not handed on to be merged. */
  holdBackEnded(): void {
    this.#heldBack ??= new Map();
  }

  heldBack(): string[] {
    return [...(this.#heldBack?.keys() ?? [])];
  }

  releaseEnded(): void {
    const records = [...(this.#heldBack?.values() ?? [])];
    this.#heldBack = undefined;
    for (const record of records) this.deps.persister.update(record);
  }

  #changed(call: LiveCall): void {
    if (call.legs.length === 0) return;
    this.#heldBack?.delete(call.id);
    if (call.hasEnded && this.#heldBack) this.#heldBack.set(call.id, call.record);
    else this.deps.persister.update(call.record);
    const session = this.#calls.get(call.id);
    if (!session) return;

    const state = call.hasEnded ? 'ended' : call.status.state;
    if (state !== session.logged) {
      const { source } = call.record.steps.at(-1) ?? {};
      this.deps.log.info({ callId: call.id, ...(state !== 'ended' && { source }) }, `call ${state}`);
    }
    session.logged = state;

    for (const leg of call.legs) {
      for (const key of leg.channel ? [leg.id, leg.channel] : [leg.id]) {
        const owner = this.#callIdsByLeg.get(key);
        // An agent who stays off hook is on the next call by now, and a leg that was missed may be on a recorded one.
        if (leg.endedAt !== null && owner === call.id) this.#callIdsByLeg.delete(key);
        if (leg.endedAt === null && !(leg.isUnrecorded && owner)) this.#callIdsByLeg.set(key, call.id);
      }
    }
    this.onChange(session);
    if (haveAllEnded(call.legs)) this.#calls.delete(call.id);
  }
}
