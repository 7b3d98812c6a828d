import { randomUUID } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Audience, Pbx, Tone } from '../calls/live/ports.js';
import type { Channel } from '../calls/model/channels.js';
import { type AmiSession, FIRST_SAFE_SNOOP } from './ami.js';
import type { AriSession } from './ari.js';
import type { Link } from './link.js';
import type { AmiRecorders } from './recorders.js';
import { APP } from './subscriptions.js';

const TONE_CHANNEL = 'callreel-tone-';
const TONE_START_MS = 2000;
/** The longest tone, and time for the last of it to leave the whisper buffer. */
const TONE_SECONDS = 0.5;
/** Audio that flows brings a packet within this long. */
const FLOW = { checks: 4, ms: 20 };
/** The keys of the recorded leg's features in features_callreel.conf. No phone has them. */
const FEATURE_KEYS = { paused: 'Y', recording: 'Z' };

export const isToneChannel = (id: string) => id.startsWith(TONE_CHANNEL);

/** Plays the beeps that no feature hook has played, on channels that are not ours. */
export class Beeps {
  readonly #starts = new EventEmitter();
  readonly #playing = new Set<string>();

  constructor(
    private readonly ari: Link<AriSession>,
    private readonly ami: Pick<Link<AmiSession>, 'request'>,
    private readonly pbx: Pick<AmiRecorders, 'get' | 'set'> & Pick<Pbx, 'exists' | 'packets'>,
  ) {}

  /** Call it when a channel has entered Stasis. */
  started(channelId: string): void {
    this.#starts.emit(channelId);
  }

  /** Ends the tones that an earlier process left playing. */
  async endOrphans(channelIds: string[]): Promise<void> {
    const orphans = channelIds.filter((id) => isToneChannel(id) && !this.#playing.has(id));
    await Promise.all(orphans.map((id) => this.#end(id)));
  }

  async play(tone: Tone, channel: Channel, recordedLeg: Channel, audience: Audience): Promise<void> {
    const needsOwnAudio =
      audience === 'both' && channel.id !== recordedLeg.id && !(await this.#isSentAudio(channel));
    if (needsOwnAudio && (await this.#playByFeature(tone, recordedLeg.id))) return;
    const version = await this.ami.request((ami) => Promise.resolve(ami.asteriskVersion));
    if (version < FIRST_SAFE_SNOOP) return this.#barge(tone, channel.id, audience);
    const snoopId = TONE_CHANNEL + randomUUID();
    const sound = `${await this.pbx.get(recordedLeg.id, 'CALLREEL_TONES')}/${tone}`;
    this.#playing.add(snoopId);
    try {
      await this.#whisper(snoopId, channel.id, sound, audience);
    } catch (error) {
      // ARI's errors do not tell a hangup from a fault.
      if (await this.pbx.exists(channel.id)) throw error;
    } finally {
      this.#playing.delete(snoopId);
    }
  }

  /** A whisper is mixed into the audio that a channel is sent, so it is not heard while the other phone sends none. */
  async #isSentAudio(channel: Channel): Promise<boolean> {
    const before = await this.pbx.packets(channel, 'right');
    for (let check = 0; before !== undefined && check < FLOW.checks; check++) {
      await sleep(FLOW.ms);
      if ((await this.pbx.packets(channel, 'right')) !== before) return true;
    }
    return before === undefined;
  }

  /** False if the leg has no such feature, or Asterisk no way to press its key. */
  async #playByFeature(tone: Tone, Channel: string): Promise<boolean> {
    const hasFeature = (await this.pbx.get(Channel, 'DYNAMIC_FEATURES')).includes(`callreel_beep_${tone}`);
    if (!hasFeature || !(await this.ami.request((ami) => ami.hasModule('app_senddtmf')))) return false;
    await this.ami.request((ami) =>
      ami.action('PlayDTMF', { Channel, Digit: FEATURE_KEYS[tone], Receive: 'true' }),
    );
    return true;
  }

  /** It is 0.2 s slower than a snoop, and hooks the recorded leg too, which would spoil a rollover on 22. */
  async #barge(tone: Tone, channel: string, audience: Audience): Promise<void> {
    // ChanSpy would read the rest as its options, and no name as every channel.
    if (!/^[\w.:@-]+$/.test(channel)) throw new Error('ChanSpy cannot be given this channel id');
    await this.ari.request(({ client }) =>
      client.channels.originate({
        endpoint: 'Local/barge@callreel-tone/n',
        context: 'callreel-tone',
        extension: tone,
        priority: 1,
        variables: { cr_target: channel, cr_spy_mode: audience === 'both' ? 'B' : 'w' },
      }),
    );
  }

  async #whisper(snoopId: string, channelId: string, sound: string, audience: Audience): Promise<void> {
    const whisper = audience === 'both' ? 'both' : 'out';
    try {
      await Promise.all([
        once(this.#starts, snoopId, { signal: AbortSignal.timeout(TONE_START_MS) }),
        this.ari.request(({ client }) =>
          client.channels.snoopChannelWithId({ channelId, snoopId, app: APP, whisper }),
        ),
      ]);
      await this.ari.request(({ client }) =>
        client.channels.play({ channelId: snoopId, media: `sound:${sound}` }),
      );
      // A snoop outlives its app, so Asterisk is left to end it.
      await this.pbx.set(snoopId, 'TIMEOUT(absolute)', String(TONE_SECONDS));
      // Or each tone would be an answered call on the bill.
      if (await this.ami.request((ami) => ami.hasModule('func_cdr')))
        await this.pbx.set(snoopId, 'CDR_PROP(disable)', '1');
    } catch (error) {
      await this.#end(snoopId);
      throw error;
    }
  }

  /** It fails if the tone ended with its call, or if ARI is down, and then the next snapshot ends it. */
  async #end(channelId: string): Promise<void> {
    await this.ari.request(({ client }) => client.channels.hangup({ channelId })).catch(() => undefined);
  }
}
