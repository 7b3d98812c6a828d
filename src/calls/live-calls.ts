import type { CallArchive } from './control.js';
import { haveAllEnded } from './legs.js';
import { LiveCall } from './live-call.js';
import type { CallSpool, Log, Pbx } from './ports.js';
import type { Role } from './record.js';
import { Recorder, type Sleep, unlessGone } from './recorder.js';
import { confirmedState } from './pauses.js';

export interface Tracked {
  call: LiveCall;
  recorder: Recorder;
}

export interface Surroundings {
  spool: CallSpool;
  pbx: Pbx;
  archive: CallArchive;
  log: Log;
  sleep: Sleep;
}

/** A journal that names no leg is given this long to get its first line. */
const EMPTY_JOURNAL_MS = 60_000;

/** The calls that still have a leg up. Every change to one goes to the archive. */
export class LiveCalls {
  readonly #calls = new Map<string, Tracked & { logged?: string }>();
  /** By the id of each leg that is up, and by its channel's name. */
  readonly #callIdsByLeg = new Map<string, string>();
  readonly #underWay = new Set<Promise<unknown>>();

  constructor(
    private readonly around: Surroundings,
    private readonly onChange: (tracked: Tracked) => void,
  ) {}

  all(): Tracked[] {
    return [...this.#calls.values()];
  }

  /** A call that we have not heard of is looked for in the spool. */
  find(id: string): Tracked | undefined {
    return this.#calls.get(id) ?? (this.around.spool.has(id) ? this.open(id) : undefined);
  }

  open(id: string): Tracked {
    const known = this.#calls.get(id);
    if (known) return known;
    const { spool, pbx, log, sleep } = this.around;
    const call = new LiveCall(id, spool, log, (changed) => this.#changed(changed));
    const tracked = { call, recorder: new Recorder(call, spool, pbx, log, sleep) };
    call.reload();
    if (call.legs.length === 0 || !haveAllEnded(call.legs)) this.#calls.set(id, tracked);
    this.#changed(call);
    return tracked;
  }

  ofLeg(leg: string): Tracked | undefined {
    return this.#calls.get(this.#callIdsByLeg.get(leg) ?? '');
  }

  /** The call that records the channel with this id or name. */
  recordedOn(channel: string): Tracked | undefined {
    const tracked = this.ofLeg(channel);
    return tracked?.call.outsideLegs.some((leg) => [leg.id, leg.channel].includes(channel))
      ? tracked
      : undefined;
  }

  roleOf(leg: string): Role | undefined {
    return this.ofLeg(leg)?.call.legs.find(({ id }) => id === leg)?.role;
  }

  /** Runs an action that nobody waits for, and then mends whatever it left half done. */
  inBackground(tracked: Tracked, what: string, action: () => Promise<unknown>): void {
    this.watch(
      tracked,
      what,
      action().then(() => tracked.recorder.settle()),
    );
  }

  /** Logs the failure of work that nobody waits for. A hangup is no failure. */
  watch(tracked: Tracked | undefined, what: string, work: Promise<unknown>): void {
    const watched: Promise<unknown> = work
      .catch(unlessGone)
      .catch((error: unknown) =>
        this.around.log.error({ callId: tracked?.call.id, err: error }, `could not ${what}`),
      )
      .then(() => this.#underWay.delete(watched));
    this.#underWay.add(watched);
  }

  async idle(): Promise<void> {
    while (this.#underWay.size > 0) await Promise.all(this.#underWay);
  }

  /** Brings the spool, the archive and the PBX into agreement. False if some call could not be. */
  async reconcile(): Promise<boolean> {
    const { spool, log, sleep } = this.around;
    let complete = true;
    for (const id of new Set([...spool.ids().reverse(), ...this.#calls.keys()])) {
      try {
        await this.#reconcile(id);
      } catch (error) {
        // A fault of one call's own must not keep the service from being ready.
        complete &&= this.around.pbx.links().ami;
        log.error({ callId: id, err: error }, 'could not reconcile the call');
      }
      await sleep(0);
    }
    return complete;
  }

  /** Ends a leg that Asterisk no longer has, unless its hangup handler did. */
  bury({ call }: Tracked, leg: string, at: number): void {
    const isUp = () => call.legs.some(({ id, endedAt }) => id === leg && endedAt === null);
    if (isUp()) call.reload();
    if (isUp()) call.witness({ kind: 'lost', leg, at });
  }

  async #reconcile(id: string): Promise<void> {
    const { spool, pbx } = this.around;
    this.#calls.get(id)?.call.reload();
    const tracked = this.find(id);
    if (!tracked) return;
    const { call, recorder } = tracked;
    if (call.legs.length === 0) return this.#dropIfEmpty(call);
    // While the PBX is out of reach, a call that it has lost looks just like one that goes on.
    if (!pbx.links().ami) return;

    let lastWrite: number | undefined;
    for (const leg of call.legs.filter(({ endedAt }) => endedAt === null)) {
      if (!(await pbx.exists(leg.id)))
        this.bury(tracked, leg.id, (lastWrite ??= spool.lastWrite(id) || Date.now()));
    }
    if (!call.hasEnded) await recorder.settle().catch(unlessGone);
  }

  async #dropIfEmpty(call: LiveCall): Promise<void> {
    const { spool } = this.around;
    const lastWrite = spool.lastWrite(call.id);
    if (Date.now() - lastWrite < EMPTY_JOURNAL_MS) return;
    if (call.steps().some((step) => step.state === 'recording')) {
      // Audio whose journal and steps did not survive a power cut is still a call.
      call.witness({ kind: 'lost', leg: 'unknown', at: lastWrite });
    } else {
      this.#calls.delete(call.id);
      await spool.remove(call.id);
    }
  }

  #changed(call: LiveCall): void {
    if (call.legs.length === 0) return;
    this.around.archive.update(call.record);
    const tracked = this.#calls.get(call.id);
    if (!tracked) return;

    const state = call.hasEnded ? 'ended' : confirmedState(call.record);
    if (state !== tracked.logged) {
      const { source } = call.record.steps.at(-1) ?? {};
      this.around.log.info({ callId: call.id, ...(state !== 'ended' && { source }) }, `call ${state}`);
    }
    tracked.logged = state;

    for (const leg of call.legs) {
      for (const key of leg.channel ? [leg.id, leg.channel] : [leg.id]) {
        if (leg.endedAt === null) this.#callIdsByLeg.set(key, call.id);
        // An agent who stays off hook is on the next call by now.
        else if (this.#callIdsByLeg.get(key) === call.id) this.#callIdsByLeg.delete(key);
      }
    }
    this.onChange(tracked);
    if (haveAllEnded(call.legs)) this.#calls.delete(call.id);
  }
}
