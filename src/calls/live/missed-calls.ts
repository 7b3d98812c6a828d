import { randomBytes } from 'node:crypto';
import { type Channel, isLocal, madeAt } from '../model/channels.js';
import { type Leg, wasAnswered } from '../model/legs.js';
import { type Fact, idPrefixAt } from '../model/record.js';
import type { CallSession, Deps, LiveCalls } from './live-calls.js';
import type { Parties } from './parties.js';
import type { ChannelDetails } from './ports.js';
import type { Topology } from './topology.js';

/** A call's journal lines come by another link than its bridge's events, and most who leave a bridge are hanging up. */
const GRACE_MS = 300;

const accountsForCall = (leg: Leg) =>
  leg.isUnrecorded || (leg.role === 'outside' && (leg.endedAt === null || wasAnswered(leg)));

type Party = Channel & ChannelDetails;

/**
 * Checks every trunk's leg that is bridged with someone against the recorders, and lists those that have none. It starts no
 * recorder for them, since only the dialplan knows whether a rule forbids that.
 */
export class MissedCalls {
  readonly #checking = new Set<string>();

  constructor(
    private readonly deps: Deps,
    private readonly model: { calls: LiveCalls; parties: Parties; topology: Topology },
  ) {}

  /** Call when a channel has entered a bridge. */
  entered({ name }: Channel): void {
    for (const channel of this.model.topology.bridgedWith(name)) this.#check(channel);
  }

  /** Call once a second, for whatever has changed in another way. */
  checkAll(): void {
    const { calls, parties, topology } = this.model;
    for (const channel of topology.bridged()) this.#check(channel);
    // A transfer can lead the leg to a Dial that begins a call, or to somebody who is recorded.
    for (const session of calls.all()) {
      const [first] = session.call.legs;
      if (!first?.isUnrecorded) continue;
      const isTakenOver =
        calls.ofLeg(first.id) !== session ||
        parties.recording({ id: first.id, name: first.channel }).length > 0;
      if (isTakenOver) session.call.markLost(first.id, Date.now(), true);
    }
  }

  #check(trunk: Channel): void {
    if (this.#checking.has(trunk.id) || !this.#seemsUnrecorded(trunk)) return;
    this.#checking.add(trunk.id);
    const checking = this.#confirm(trunk).finally(() => this.#checking.delete(trunk.id));
    this.model.calls.watch(undefined, 'look at a call that nothing records', checking);
  }

  #seemsUnrecorded(trunk: Channel): boolean {
    const { calls, parties, topology } = this.model;
    // A third party belongs to the call that it was dialled for, even while it talks with the agent alone.
    if (calls.ofLeg(trunk.id)?.call.legs.some(accountsForCall) || !this.deps.pbx.trunks().carry(trunk.name))
      return false;
    const others = topology.bridgedWith(trunk.name).filter(({ id }) => id !== trunk.id);
    // The call between two trunks is listed once.
    const isListed = others.some(({ id }) =>
      calls.ofLeg(id)?.call.legs.some((leg) => leg.id === id && leg.isUnrecorded),
    );
    return others.some(({ name }) => !isLocal(name)) && !isListed && parties.recording(trunk).length === 0;
  }

  async #confirm(trunk: Channel): Promise<void> {
    const { pbx, sleep, log } = this.deps;
    const answeredAt = Date.now();
    await sleep(GRACE_MS);
    if (!this.#seemsUnrecorded(trunk)) return;
    const everyone = await Promise.all(
      this.model.topology
        .bridgedWith(trunk.name)
        .map(async (channel) => ({ ...channel, ...(await pbx.detailsOf(channel)) })),
    );
    // The PBX has the last word, since an event may be late.
    if (everyone.some(({ isRecorded }) => isRecorded) || !this.#seemsUnrecorded(trunk)) return;

    // Of two trunks, the one that called carries the outside party.
    const trunks = everyone.filter(({ name }) => pbx.trunks().carry(name));
    const outside = trunks.find(({ wasDialled }) => !wasDialled) ?? trunks[0];
    if (!outside) return;
    const { line } = [outside, ...everyone].find(({ wasDialled }) => !wasDialled) ?? {};
    const isExcluded = everyone.some((party) => party.isExcluded);
    const { call } =
      this.model.calls.ofLeg(outside.id) ??
      this.#callWaitingFor(everyone) ??
      this.#open(outside, everyone, answeredAt);
    const { id: leg, name: channel } = outside;
    call.appendToJournal({ kind: 'unrecorded', at: answeredAt, leg, channel, isExcluded, line });
    // The extension is left out, since it is often the customer's number.
    const fields = { callId: call.id, channel, context: line?.context, priority: line?.priority };
    if (!isExcluded) log.warn(fields, 'a call on a trunk is not being recorded');
  }

  /** The call of an agent who ran callreel-outbound, and then a Dial without callreel-leg. */
  #callWaitingFor(everyone: Party[]): CallSession | undefined {
    return everyone.flatMap(({ id }) => {
      const session = this.model.calls.ofLeg(id);
      return session?.call.legs[0]?.id === id && !session.call.hasEnded ? session : [];
    })[0];
  }

  #open(outside: Party, everyone: Party[], answeredAt: number): CallSession {
    const { pbx } = this.deps;
    const inside = everyone.filter(({ name }) => !isLocal(name) && !pbx.trunks().carry(name));
    const caller = outside.wasDialled ? (inside.find(({ wasDialled }) => !wasDialled) ?? inside[0]) : outside;
    const at = Math.min(madeAt(outside.id) ?? Infinity, answeredAt);
    const start: Fact = {
      ...{ kind: 'call', at, leg: outside.id, channel: outside.name, role: 'third', build: null },
      direction: outside.wasDialled ? 'outbound' : 'inbound',
      fromNumber: caller?.number ?? '',
      fromName: caller?.callerName ?? '',
      toNumber: outside.dialledNumber,
      toSource: 'argument',
      linkedid: outside.linkedid,
      sipCallId: '',
    };
    const id = `${idPrefixAt(at)}-${randomBytes(8).toString('hex')}`;
    const joined = inside.map(
      ({ id: leg, name }) => ({ kind: 'joined', at: answeredAt, leg, channel: name, sipCallId: '' }) as const,
    );
    const session = this.model.calls.open(id);
    for (const fact of [start, ...joined]) session.call.appendToJournal(fact);
    return session;
  }
}
