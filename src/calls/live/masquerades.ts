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
    if (bridge) this.model.calls.watch(undefined, 'find who is in a bridge', this.#readBridge(bridge, at));
    if (successor) this.#repair(successor, at);
  }

  async #readBridge(bridge: Bridge, at: number): Promise<void> {
    const { calls, parties, topology } = this.model;
    const members = await this.deps.pbx.membersOf(bridge.id);
    // The answer keeps no order with the events.
    const stayed = members.filter(({ id }) => (parties.leftAt.get(id) ?? 0) <= at);
    for (const channel of stayed.filter(({ name }) => topology.bridgeOf(name)?.id !== bridge.id))
      this.handle({ type: 'entered', channel, bridge, at: at - HANGUP_LAG_MS });
    // The successor has the hooks of the channel that joined, and with none the media may leave the PBX in a pause.
    const recorded = stayed.filter(({ id }) => calls.recordedOn(id));
    await Promise.all(recorded.map(({ id }) => this.deps.pbx.keepMedia(id)));
  }

  #repair({ id }: Channel, at: number): void {
    const { calls, voices } = this.model;
    const owner = calls.recordedOn(id);
    const repair = () => this.deps.pbx.repairAfterMasquerade(id);
    if (!owner) return calls.watch(undefined, 'repair a masquerade', repair());
    // The recorder that stayed behind has kept any rollover from curing a lost voice.
    calls.inBackground(owner, 'repair a masquerade', () =>
      repair().then(() => voices.streamChanged(owner, at)),
    );
  }
}
