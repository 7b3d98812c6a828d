import { type Channel, endpointOf, isLocal } from '../model/channels.js';
import { type Leg, wasAnswered } from '../model/legs.js';
import type { CallSession, Deps, LiveCalls } from './live-calls.js';
import type { Topology } from './topology.js';

/** Asterisk takes the old channel out and puts the newcomer in under one lock. */
const SWAP_MS = 200;

const wasAnsweredOutside = (leg: Leg) => leg.role === 'outside' && wasAnswered(leg);

/**
 * Follows the outside party to a new channel. An INVITE with Replaces makes one that runs no dialplan, and swaps it
 * for the recorded leg: in its bridge if it is in one, and by a masquerade if not.
 */
export class Successors {
  /** By bridge, the call whose recorded leg has just left it. */
  readonly #departures = new Map<string, { session: CallSession; at: number }>();

  /** `onFollowed` is called once the successor is a leg of the call. */
  constructor(
    private readonly deps: Deps,
    private readonly calls: LiveCalls,
    private readonly topology: Topology,
    private readonly onFollowed: (successor: Channel, at: number) => void,
  ) {}

  left(bridgeId: string, channel: Channel, at: number): void {
    for (const [id, departure] of this.#departures)
      if (at - departure.at > SWAP_MS) this.#departures.delete(id);
    const session = this.calls.recordedOn(channel.id);
    if (session) this.#departures.set(bridgeId, { session, at });
    else this.#departures.delete(bridgeId);
  }

  /** For a channel that ran no dialplan. */
  entered(bridgeId: string, channel: Channel, at: number): void {
    const departure = this.#departures.get(bridgeId);
    this.#departures.delete(bridgeId);
    if (!departure || at - departure.at > SWAP_MS || isLocal(channel.name) || this.calls.ofLeg(channel.id))
      return;
    this.#follow(departure.session, channel, at);
  }

  /** With redirect_method=uri_core, Dial follows a 302 on a new leg, and runs no b() routine for it. */
  followRedirect(channel: Channel, at: number): void {
    const joined = this.topology.bridgedWith(channel.name);
    const successor = joined.find(({ id }) => !this.calls.ofLeg(id));
    const [session] = joined.flatMap(({ id }) => this.calls.ofLeg(id) ?? []);
    if (!successor || !session || joined.length > 2 || session.call.legs.some(wasAnsweredOutside)) return;
    // The event of the first leg's end is held back behind this one.
    session.call.reload();
    const last = session.call.legs.findLast(({ role }) => role === 'outside');
    const isRedirected =
      last?.response.startsWith('SIP 3') && endpointOf(last.channel) === endpointOf(successor.name);
    if (isRedirected && !session.call.hasEnded) this.#follow(session, successor, at);
  }

  /** After a masquerade, the successor is the channel that has the old leg's variables. */
  recordedLegEnded(session: CallSession, { id, hangup }: Leg): void {
    if (session.call.outsideLegs.some(({ answeredAt }) => answeredAt !== null))
      return this.deps.spool.unmarkEnded(session.call.id);
    if (!hangup?.wasReplaced || !session.call.hasEnded) return;
    const finding = this.deps.pbx.findHeirOf(id).then((heir) => {
      const again = this.calls.find(session.call.id);
      if (heir && again?.call.hasEnded) this.#follow(again, heir, hangup.at, true);
    });
    this.calls.watch(session, 'follow a replaced leg', finding);
  }

  /** For a swap that we did not see: an agent of a call that has ended is talking with a channel that ran no dialplan. */
  catchUp(newcomers: Channel[]): void {
    for (const channel of newcomers.filter(({ id, name }) => !isLocal(name) && !this.calls.ofLeg(id))) {
      const sessions = this.topology
        .bridgedWith(channel.name)
        .flatMap(({ id }) => this.calls.ofLeg(id) ?? []);
      const [session] = sessions;
      const endedAt = session?.call.timeline.endedAt;
      if (session && endedAt && sessions.every(({ call }) => call.hasEnded))
        this.#follow(session, channel, endedAt);
    }
  }

  #follow(session: CallSession, successor: Channel, at: number, hasOldRecorder = false): void {
    const { call } = session;
    const [origin] = call.legs;
    const partners = this.topology
      .bridgedWith(successor.name)
      .filter(({ id }) => id !== successor.id && !this.calls.recordedOn(id));
    // Asterisk does the actions of one connection in order, so the variables are there before any recorder starts.
    const adopting = this.deps.pbx.adopt(call.id, successor.id, {
      origin: origin?.role !== 'outside' ? origin?.id : undefined,
      partners: partners.map(({ id }) => id),
      oldStep: hasOldRecorder
        ? call.steps().findLastIndex(({ state, leg }) => state === 'recording' && leg) + 1
        : 0,
    });
    this.deps.log.info({ callId: call.id, channel: successor.name }, 'the outside party is on a new channel');
    this.calls.reopen(session);
    call.appendToJournal({ kind: 'successor', leg: successor.id, channel: successor.name, at });
    this.deps.spool.unmarkEnded(call.id);
    this.onFollowed(successor, at);
    this.calls.inBackground(session, 'follow a replaced leg', () => adopting);
  }
}
