import type { Channel } from '../model/channels.js';
import type { Model } from './event-handlers.js';
import type { Deps } from './live-calls.js';
import type { Bridge, EventOf } from './ports.js';

type BridgeEvent = EventOf<'entered' | 'left'>;

/** How long before its hangup a channel is taken to have lost its place, if nothing has told of that. */
const HANGUP_LAG_MS = 200;

/**
 * Follows a channel that a transfer or an INVITE with Replaces puts in the place of one that is in no bridge. If that
 * one is answered and joins a bridge just before the masquerade, no event tells that the successor is now in it.
 */
export class Masquerades {
  /** Who is about to take each channel's place. The masquerade is over once the channel has been destroyed. */
  readonly #successors = new Map<string, Channel>();

  /** `handle` is given the events that Asterisk leaves out. */
  constructor(
    private readonly deps: Deps,
    private readonly model: Model,
    private readonly handle: (event: BridgeEvent) => void,
  ) {}

  clear(): void {
    this.#successors.clear();
  }

  announced({ channel, successor, at }: EventOf<'replaced'>): void {
    this.#successors.set(channel.id, successor);
    this.model.sharedPauses.replace(channel, successor, at);
    const bridge = this.model.topology.bridgeOf(channel.name);
    if (bridge) this.handle({ type: 'entered', channel: successor, bridge, at });
  }

  /** Nothing tells the moment of the masquerade, so until it is over both channels count as being in the same place. */
  moved({ type, channel, bridge, at }: BridgeEvent): void {
    const successor = this.#successors.get(channel.id);
    if (successor) this.handle({ type, channel: successor, bridge, at });
  }

  /** `bridge` is one that the channel has not left, as it would have done before a hangup of its own. */
  destroyed({ channel, at }: EventOf<'destroyed'>, bridge: Bridge | undefined): void {
    const successor = this.#successors.get(channel.id);
    this.#successors.delete(channel.id);
    if (successor) this.#repair(successor, at);
    else if (bridge) this.model.calls.watch(undefined, 'find a successor', this.#findSuccessor(bridge, at));
  }

  /** No event announces an INVITE with Replaces, and a transfer's may come too late. */
  async #findSuccessor(bridge: Bridge, at: number): Promise<void> {
    const { calls, parties, topology } = this.model;
    for (const channel of await this.deps.pbx.membersOf(bridge.id)) {
      // The answer keeps no order with the events.
      const hasLeftSince = (parties.leftAt.get(channel.id) ?? 0) > at;
      if (hasLeftSince || topology.bridgeOf(channel.name)?.id === bridge.id) continue;
      this.handle({ type: 'entered', channel, bridge, at: at - HANGUP_LAG_MS });
      if (calls.recordedOn(channel.id)) this.#repair(channel, at);
    }
  }

  #repair({ id }: Channel, at: number): void {
    const { calls, voices } = this.model;
    const owner = calls.recordedOn(id);
    const repair = () => this.deps.pbx.repairAfterMasquerade(id);
    if (!owner) return calls.watch(undefined, 'repair a masquerade', repair());
    // It may have the hooks of the channel that it replaced. With none, a pause takes the resume key off the PBX.
    calls.watch(owner, 'keep the media', this.deps.pbx.keepMedia(id));
    // The recorder that stayed behind has kept any rollover from curing a lost voice.
    calls.inBackground(owner, 'repair a masquerade', () =>
      repair().then(() => voices.streamChanged(owner, at)),
    );
  }
}
