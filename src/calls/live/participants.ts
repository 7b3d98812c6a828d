import type { CallSession, Deps, LiveCalls } from './live-calls.js';
import type { Parties } from './parties.js';
import type { Channel } from '../model/channels.js';
import { factsOf } from '../model/record.js';

export interface HoldPolicy {
  onHold?: 'record' | 'skip';
}

/** Journals what only events tell: who joins a call without a routine, which queues it enters, and when it is on hold. */
export class Participants {
  /** When each hold that is going on began. One that we lose sight of never gets an end, and so is never skipped. */
  #holds = new WeakMap<CallSession, number>();

  constructor(
    private readonly deps: Deps,
    private readonly calls: LiveCalls,
    private readonly parties: Parties,
    private readonly policy: HoldPolicy,
  ) {}

  startOver(): void {
    this.#holds = new WeakMap();
  }

  /** Makes a change to a channel's bridge or to its hold. */
  change(channel: Channel, at: number, apply: () => void): void {
    const before = this.parties.recording(channel);
    apply();
    for (const session of new Set([...before, ...this.parties.recording(channel)])) {
      if (this.parties.isOnHold(session)) this.#beginHold(session, at);
      else this.endHold(session, at);
      this.noteJoined(session, at);
    }
  }

  noteJoined(session: CallSession, at: number): void {
    const { call } = session;
    for (const channel of this.parties.insideOf(session)) {
      const isKnown = ({ id }: { id: string }) => id === channel.id;
      if (call.legs.some(isKnown) || factsOf(call.record, 'joined').some(({ leg }) => leg === channel.id))
        continue;
      const asking = this.deps.pbx.sipCallIdOf(channel).catch(() => '');
      const noting = asking.then((sipCallId) =>
        call.appendToJournal({ kind: 'joined', at, leg: channel.id, channel: channel.name, sipCallId }),
      );
      this.calls.watch(session, 'note who joined', noting);
    }
  }

  queued(channel: Channel, name: string, at: number): void {
    const [session = this.calls.ofLeg(channel.id)] = this.parties.recording(channel);
    session?.call.appendToJournal({ kind: 'queued', at, name });
  }

  endHold(session: CallSession, at: number): void {
    const since = this.#holds.get(session);
    if (since === undefined || !this.#holds.delete(session)) return;
    if (this.policy.onHold === 'skip') session.call.measure();
    session.call.appendToJournal({ kind: 'unheld', at, since, isSkipped: this.policy.onHold === 'skip' });
  }

  #beginHold(session: CallSession, at: number): void {
    if (this.#holds.has(session)) return;
    this.#holds.set(session, at);
    if (this.policy.onHold === 'skip') session.call.measure();
    session.call.appendToJournal({ kind: 'held', at, since: at });
  }
}
