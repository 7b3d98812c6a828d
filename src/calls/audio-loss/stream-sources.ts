import type { CallSession } from '../live/live-calls.js';
import type { Parties } from '../live/parties.js';
import type { Pbx } from '../live/ports.js';

/** A carrier or a phone can begin a new RTP stream with no signalling, and so with no event. Only its SSRC tells. */
export class StreamSources {
  /** By channel id. */
  readonly #known = new WeakMap<CallSession, Map<string, string>>();

  constructor(
    private readonly pbx: Pick<Pbx, 'sourceOf'>,
    private readonly parties: Parties,
  ) {}

  /** Whether either party's stream has changed since this was last asked. */
  async hasChanged(session: CallSession): Promise<boolean> {
    const senders = [this.parties.carrierOf(session), this.parties.onlyPartnerOf(session)];
    const known = this.#known.get(session) ?? new Map<string, string>();
    this.#known.set(session, known);
    const changes = senders.map(async (channel) => {
      const source = channel && (await this.pbx.sourceOf(channel));
      // It is 0 until the first packet.
      if (!channel || !source || source === '0') return false;
      const hasChanged = (known.get(channel.id) ?? source) !== source;
      known.set(channel.id, source);
      return hasChanged;
    });
    return (await Promise.all(changes)).some(Boolean);
  }
}
