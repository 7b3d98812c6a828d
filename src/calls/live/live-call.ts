import type { Interval } from '../model/intervals.js';
import { type Leg, legsOf } from '../model/legs.js';
import { type Cover, coverFacts } from '../pause/covers.js';
import { type Status, type Timeline, timelineOf } from '../pause/timeline.js';
import type { CallSpool } from './ports.js';
import {
  type CallRecord,
  type Fact,
  type Initiator,
  type Observation,
  type Step,
  type StepRequest,
  factKey,
  subjectOf,
} from '../model/record.js';
import type { Log } from '../../lib/log.js';

/** A call's record as it grows: the spool, and on top of it what events have told. */
export class LiveCall {
  readonly #facts = new Map<string, Fact>();
  /** Facts that the spool has not been seen to hold, as they would be written. */
  readonly #unsavedFacts = new Map<string, Observation | string>();
  #steps: readonly Step[] = [];
  #unsavedRequests: readonly StepRequest[] = [];
  #hasFailedToWrite = false;
  #derived: { legs?: Leg[]; timeline?: Timeline } = {};

  constructor(
    readonly id: string,
    private readonly spool: CallSpool,
    private readonly log: Log,
    private readonly onChange: (call: LiveCall) => void,
  ) {}

  get record(): CallRecord {
    const unsaved = this.#unsavedRequests;
    return {
      id: this.id,
      facts: [...this.#facts.values()],
      steps: this.#steps,
      ...(unsaved.length > 0 && { unsaved }),
    };
  }

  get legs(): Leg[] {
    return (this.#derived.legs ??= legsOf(this.record));
  }

  get timeline(): Timeline {
    return (this.#derived.timeline ??= timelineOf(this.record, this.legs));
  }

  get hasEnded(): boolean {
    return this.timeline.endedAt < Infinity;
  }

  /** As of the last step that we have read. */
  get status(): Status {
    return this.timeline.status;
  }

  /** Requests whose steps the spool has refused, oldest first. */
  get unsavedRequests(): readonly StepRequest[] {
    return this.#unsavedRequests;
  }

  set unsavedRequests(requests: readonly StepRequest[]) {
    this.#unsavedRequests = requests;
    this.#changed();
  }

  get outsideLegs(): Leg[] {
    return this.legs.filter((leg) => leg.role === 'outside' && leg.endedAt === null);
  }

  /** Of a fork, the leg that answered. */
  get recordedLeg(): Leg | undefined {
    return this.outsideLegs.findLast((leg) => leg.answeredAt !== null) ?? this.outsideLegs.at(-1);
  }

  /** As the spool has it at this instant. */
  readStatus(): Status {
    this.steps();
    return this.status;
  }

  /** The agent whom a leg stands for, if the dialplan has named one, as for a mobile. */
  agentOf(leg: string): string | undefined {
    const dial = this.#facts.get(`dial ${leg}`);
    return dial?.kind === 'dial' ? dial.agent : undefined;
  }

  isClosed(step: number): boolean {
    return this.#facts.has(factKey({ kind: 'closed', step, at: 0 }));
  }

  /** The steps as the spool has them at this instant. */
  steps(): readonly Step[] {
    // A step with no line yet may have been read between its file's creation and its write.
    const unsure = this.#steps.findIndex((step) => step.unreadable);
    const sure = unsure < 0 ? this.#steps.length : unsure;
    const newer = this.spool.stepsAfter(this.id, sure);
    const changed = newer.some((step, index) => {
      const known = this.#steps[sure + index];
      return step.state !== known?.state || step.leg !== known.leg || step.unreadable !== known.unreadable;
    });
    if (!changed) return this.#steps;
    this.#steps = [...this.#steps.slice(0, sure), ...newer];
    for (const [index, { state, source, writer, leg }] of newer.entries()) {
      const fields = { callId: this.id, step: sure + index + 1, source, writer, leg };
      this.log.debug(fields, `step ${state}`);
    }
    this.#changed();
    return this.#steps;
  }

  /** What follows `last` in the journal is left to its own events, which must be handled in their order. */
  reload(last?: Fact): void {
    const facts = this.spool.facts(this.id);
    const end = last ? facts.findIndex((fact) => factKey(fact) === factKey(last)) : -1;
    for (const fact of end < 0 ? facts : facts.slice(0, end)) this.#add(fact);
    this.#saveAllBut(facts);
    this.steps();
    this.#changed();
  }

  /** Writes what the dialplan or a full disk has left out of the journal. */
  saveMissing(): void {
    if (this.#unsavedFacts.size > 0) this.#saveAllBut(this.spool.facts(this.id));
  }

  /** `line` is how the dialplan has tried to journal the fact. */
  learn(fact: Fact, line?: string): void {
    if (!this.#add(fact)) return;
    if (line) this.#unsavedFacts.set(factKey(fact), line);
    // An end is acted on for good, so it must come with everything written before it.
    const isEnd = fact.kind === 'hangup' || fact.kind === 'lost';
    if (isEnd || (fact.kind === 'call' && !this.spool.has(this.id))) this.reload(fact);
    else this.#changed();
  }

  /** Learns what only the app can see, and journals it so that a restart keeps it. */
  appendToJournal(fact: Observation): void {
    if (this.#facts.has(factKey(fact))) return;
    this.log.debug({ callId: this.id, about: subjectOf(fact), at: fact.at }, `journal ${fact.kind}`);
    const hasJournal = fact.kind === 'call' || this.spool.has(this.id);
    if (hasJournal && !this.#append(fact)) this.#unsavedFacts.set(factKey(fact), fact);
    this.learn(fact);
  }

  /** Journals that the call is covered for this reason at these times, as far as the journal does not say so yet. */
  cover(by: string, times: readonly (Interval & Initiator)[]): void {
    for (const fact of coverFacts(this.record, by, times)) this.appendToJournal(fact);
  }

  /** Journals how much of the newest segment is on disk, so that the merge can place what happens next without the clock. */
  measure(): void {
    const step = this.#steps.findLastIndex(({ state, leg }) => state === 'recording' && leg) + 1;
    const flushed = this.spool.flushedOf(this.id, step);
    if (flushed) this.appendToJournal({ kind: 'size', step, ...flushed });
  }

  /** Ends a leg that Asterisk no longer has, unless its hangup handler did. `seen` is set if we saw it go. */
  markLost(leg: string, at: number, seen?: true): void {
    const isUp = () => this.legs.some(({ id, endedAt }) => id === leg && endedAt === null);
    if (isUp()) this.reload();
    if (isUp()) this.appendToJournal({ kind: 'lost', leg, at, seen });
  }

  uncover({ by, from }: Cover, at: number): void {
    this.appendToJournal({ kind: 'uncover', by, at: Math.max(at, from + 1) });
  }

  #saveAllBut(journaled: Fact[]): void {
    for (const fact of journaled) this.#unsavedFacts.delete(factKey(fact));
    for (const [key, fact] of this.#unsavedFacts) if (this.#append(fact)) this.#unsavedFacts.delete(key);
  }

  #append(fact: Observation | string): boolean {
    try {
      this.spool.append(this.id, fact);
      return true;
    } catch (error) {
      if (!this.#hasFailedToWrite)
        this.log.error({ callId: this.id, err: error }, 'cannot write to the journal');
      this.#hasFailedToWrite = true;
      return false;
    }
  }

  #add(fact: Fact): boolean {
    const key = factKey(fact);
    return !this.#facts.has(key) && Boolean(this.#facts.set(key, fact));
  }

  #changed(): void {
    this.#derived = {};
    this.onChange(this);
  }
}
