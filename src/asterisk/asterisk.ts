import { randomUUID } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import {
  type Channel,
  ChannelGone,
  type Log,
  type Pbx,
  type PbxEvent,
  type Side,
  type Tone,
} from '../calls/ports.js';
import { AmiRefusal, AmiSession, type AmiSettings, FIRST_SAFE_SNOOP } from './ami.js';
import { type AriEvent, toBridge, toChannel, toPbxEvent } from './ari-events.js';
import { APP, AriSession, type AriSettings } from './ari.js';
import { Link } from './link.js';
import type { Spool } from './spool.js';

const TONE_CHANNEL = 'callreel-tone-';
const TONE_START_MS = 2000;
/** The longest tone, and time for the last of it to leave the whisper buffer. */
const TONE_SECONDS = 0.5;

/** The PBX: ARI for events and tones, and AMI for what ARI cannot do to a channel outside Stasis. */
export class Asterisk implements Pbx {
  readonly #ari: Link<AriSession>;
  readonly #ami: Link<AmiSession>;
  readonly #toneStarts = new EventEmitter();
  readonly #tones = new Set<string>();
  #onEvent: (event: PbxEvent) => void = () => undefined;

  constructor(
    settings: AriSettings & AmiSettings,
    private readonly spool: Spool,
    private readonly log: Log,
  ) {
    this.#ari = new Link(
      'ARI',
      (fail) => new AriSession(settings, (event) => this.#receive(event), fail),
      log,
    );
    this.#ami = new Link('AMI', (fail) => new AmiSession(settings, fail), log);
  }

  connect(onConnected: () => void, onEvent: (event: PbxEvent) => void): void {
    this.#onEvent = onEvent;
    for (const link of [this.#ari, this.#ami]) void link.keepConnected(onConnected);
  }

  close(): void {
    this.#ari.close();
    this.#ami.close();
  }

  links() {
    return { ari: this.#ari.isUp, ami: this.#ami.isUp };
  }

  async survey() {
    const [channels, bridges] = await this.#ari.request(({ client }) =>
      Promise.all([client.channels.list(), client.bridges.list()]),
    );
    const strays = channels.filter(({ id }) => id.startsWith(TONE_CHANNEL) && !this.#tones.has(id));
    await Promise.all(strays.map(({ id }) => this.#endTone(id)));
    return {
      channels: channels.map(toChannel),
      bridges: bridges.map((bridge) => ({ ...toBridge(bridge), members: bridge.channels })),
    };
  }

  async exists(leg: string): Promise<boolean> {
    try {
      await this.#get(leg, 'UNIQUEID');
      return true;
    } catch (error) {
      if (error instanceof ChannelGone) return false;
      throw error;
    }
  }

  async recorderOf(leg: string, step: number): Promise<string | undefined> {
    return (await this.#get(leg, `CALLREEL_RECORDER_${step}`)) || undefined;
  }

  async start(callId: string, step: number, leg: string): Promise<string | undefined> {
    const { left, right } = this.spool.segmentPaths(callId, step);
    const { mixmonitorid } = await this.#ami.request((ami) =>
      ami.action('MixMonitor', {
        Channel: leg,
        // Before 18, only option S keeps the two sides in step while one is silent.
        Options: `${ami.asteriskVersion < 180_000 ? 'S' : ''}r(${left})t(${right})i(CALLREEL_RECORDER_${step})`,
      }),
    );
    return mixmonitorid;
  }

  async stop(leg: string, recorder: string): Promise<boolean> {
    try {
      await this.#ami.request((ami) =>
        ami.action('StopMixMonitor', { Channel: leg, MixMonitorID: recorder }),
      );
      return true;
    } catch (error) {
      if (error instanceof AmiRefusal) return false;
      throw error;
    }
  }

  async closedThrough(leg: string): Promise<number> {
    return Number(await this.#get(leg, 'CALLREEL_CLOSED'));
  }

  markClosedThrough(leg: string, step: number): Promise<void> {
    return this.#set(leg, 'CALLREEL_CLOSED', String(step));
  }

  async packets({ id, name }: Channel, side: Side): Promise<number | undefined> {
    if (!name.startsWith('PJSIP/')) return undefined;
    return Number(await this.#get(id, `CHANNEL(rtcp,${side === 'left' ? 'rxcount' : 'txcount'})`));
  }

  async shareAnswer(dialler: string, { name }: Channel): Promise<void> {
    if (!/^PJSIP\/[^,()]+$/.test(name)) return;
    const response = await this.#get(dialler, `HANGUPCAUSE(${name},tech)`);
    if (response.startsWith('SIP 2')) await this.#set(dialler, 'SHARED(SIPcause)', response);
  }

  async honoursLocks(leg: string): Promise<boolean> {
    return (await this.#get(leg, 'CALLREEL_LOCKS')) === '1';
  }

  withdrawKeys(channel: string): Promise<void> {
    return this.#set(channel, 'DYNAMIC_FEATURES', '');
  }

  async playTone(tone: Tone, channel: string, recordedLeg: string): Promise<void> {
    const version = await this.#ami.request((ami) => Promise.resolve(ami.asteriskVersion));
    if (version < FIRST_SAFE_SNOOP) return this.#barge(tone, channel);
    const snoopId = TONE_CHANNEL + randomUUID();
    const sound = `${await this.#get(recordedLeg, 'CALLREEL_TONES')}/${tone}`;
    this.#tones.add(snoopId);
    try {
      await this.#whisper(snoopId, channel, sound);
    } catch (error) {
      // ARI's errors do not tell a hangup from a fault.
      if (await this.exists(channel)) throw error;
    } finally {
      this.#tones.delete(snoopId);
    }
  }

  /** It is 0.2 s slower than a snoop, and hooks the recorded leg too, which would spoil a cut on 22. */
  async #barge(tone: Tone, channel: string): Promise<void> {
    // ChanSpy would read the rest as its options, and no name as every channel.
    if (!/^[\w.:@-]+$/.test(channel)) throw new Error('ChanSpy cannot be given this channel id');
    await this.#ari.request(({ client }) =>
      client.channels.originate({
        endpoint: 'Local/barge@callreel-tone/n',
        context: 'callreel-tone',
        extension: tone,
        priority: 1,
        variables: { cr_target: channel },
      }),
    );
  }

  async #whisper(snoopId: string, channelId: string, sound: string): Promise<void> {
    try {
      await Promise.all([
        once(this.#toneStarts, snoopId, { signal: AbortSignal.timeout(TONE_START_MS) }),
        this.#ari.request(({ client }) =>
          client.channels.snoopChannelWithId({ channelId, snoopId, app: APP, whisper: 'both' }),
        ),
      ]);
      await this.#ari.request(({ client }) =>
        client.channels.play({ channelId: snoopId, media: `sound:${sound}` }),
      );
      // A snoop outlives its app, so Asterisk is left to end it.
      await this.#set(snoopId, 'TIMEOUT(absolute)', String(TONE_SECONDS));
      // Or each tone would be an answered call on the bill.
      if (await this.#ami.request((ami) => ami.hasModule('func_cdr')))
        await this.#set(snoopId, 'CDR_PROP(disable)', '1');
    } catch (error) {
      await this.#endTone(snoopId);
      throw error;
    }
  }

  /** It fails if the tone ended with its call, or if ARI is down, and then the next survey ends it. */
  async #endTone(channelId: string): Promise<void> {
    await this.#ari.request(({ client }) => client.channels.hangup({ channelId })).catch(() => undefined);
  }

  #receive(event: AriEvent): void {
    try {
      if (event.type === 'StasisStart') this.#toneStarts.emit(event.channel.id);
      const translated = toPbxEvent(event);
      if (translated) this.#onEvent(translated);
    } catch (error) {
      this.log.error({ type: event.type, err: error }, 'could not read an ARI event');
    }
  }

  async #get(Channel: string, Variable: string): Promise<string> {
    return (await this.#ami.request((ami) => ami.action('Getvar', { Channel, Variable }))).value ?? '';
  }

  async #set(Channel: string, Variable: string, Value: string): Promise<void> {
    await this.#ami.request((ami) => ami.action('Setvar', { Channel, Variable, Value }));
  }
}
