import { randomUUID } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import type { ChannelData } from 'ari-client';
import {
  type Channel,
  ChannelGone,
  type Pbx,
  type PbxEvent,
  type Side,
  type Tone,
} from '../calls/live/ports.js';
import { unlessGone } from '../calls/live/recorder.js';
import { isLocal } from '../calls/live/topology.js';
import type { Reply } from 'asterisk-manager';
import { AmiEventSession, type Times, fromAmiEvent, toRequestEvent } from './ami-events.js';
import { type AmiSettings, FIRST_SAFE_SNOOP } from './ami.js';
import { type AriEvent, toBridge, toChannel, toPbxEvent } from './ari-events.js';
import { AriSession, type AriSettings } from './ari.js';
import { EventMerger } from './event-merger.js';
import { Lateness } from './lateness.js';
import { APP, Subscriptions } from './subscriptions.js';
import { Link } from './link.js';
import { AmiRecorders } from './recorders.js';
import type { Spool } from '../spool/spool.js';
import type { Log } from '../lib/log.js';
import { decodeText } from '../spool/journal.js';
import { losesVoices } from '../calls/model/asterisk-version.js';

const TONE_CHANNEL = 'callreel-tone-';
const TONE_START_MS = 2000;
/** The longest tone, and time for the last of it to leave the whisper buffer. */
const TONE_SECONDS = 0.5;
const INSPECTED = [
  'CALLREEL_UNSAVED',
  'CALLREEL_ROUTINE',
  'HASHKEYS(CALLREEL_RECORDED)',
  'HASH(CALLREEL_RECORDED,${UNIQUEID})',
  'CALLREEL_ID',
];
const RENEW_MS = 600_000;

/** The PBX: ARI for events and tones, and AMI for what ARI cannot do to a channel outside Stasis. */
export class Asterisk extends AmiRecorders implements Pbx {
  readonly #ari: Link<AriSession>;
  readonly #ami: Link<AmiEventSession>;
  readonly #merger: EventMerger;
  readonly #lateness: Lateness;
  readonly #toneStarts = new EventEmitter();
  readonly #tones = new Set<string>();
  #renewedAt = -Infinity;
  #onEvent: (event: PbxEvent) => void = () => undefined;

  constructor(
    settings: AriSettings & AmiSettings,
    spool: Spool,
    private readonly log: Log,
  ) {
    const ami = new Link(
      'AMI',
      (fail) => new AmiEventSession(settings, (event, times) => this.#receiveAmi(event, times), fail),
      log,
    );
    super(ami, spool);
    this.#ami = ami;
    const subscriptions = () =>
      new Subscriptions(
        (send) => this.#ari.request(({ client }) => send(client)),
        (id) => this.exists(id),
      );
    this.#ari = new Link(
      'ARI',
      (fail) => new AriSession(settings, subscriptions(), (event) => this.#receiveAri(event), fail),
      log,
    );
    this.#merger = new EventMerger(this.#ari, (event) => this.#deliver(event));
    this.#lateness = new Lateness(log);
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

  isLate(): boolean {
    return this.#lateness.isLate;
  }

  /** A Local channel has no keys or holds of its own, and is often gone in a moment. */
  async subscribe(channel: Channel): Promise<void> {
    const session = this.#ari.session;
    // The next connection subscribes to every channel that it finds.
    if (!isLocal(channel.name)) await session?.subscriptions.add(channel).catch(session.fail);
  }

  traits() {
    const { version = '', hearsEvents = false } = this.#ami.session ?? {};
    return { losesVoices: losesVoices(version), hearsEvents };
  }

  async snapshot() {
    this.forget();
    // Without AMI's events, nothing else would tell of a new call.
    await this.#ari.session?.subscriptions.setAll(!this.traits().hearsEvents);
    const [channels, bridges] = await this.#ari.request(({ client }) =>
      Promise.all([client.channels.list(), client.bridges.list()]),
    );
    const orphans = channels.filter(({ id }) => id.startsWith(TONE_CHANNEL) && !this.#tones.has(id));
    await Promise.all(orphans.map(({ id }) => this.#endTone(id)));
    const others = channels.filter(({ id }) => !id.startsWith(TONE_CHANNEL));
    await Promise.all(others.map((channel) => this.subscribe(channel)));
    const found = await Promise.all(
      others.map((channel) => this.#inspect(channel, others).catch(unlessGone)),
    );
    return {
      callIds: [...new Set(found.flatMap((each) => each?.callIds ?? []))],
      events: found.flatMap((each) => each?.events ?? []),
      channels: channels.map(toChannel),
      bridges: bridges.map((bridge) => ({ ...toBridge(bridge), members: bridge.channels })),
    };
  }

  async exists(leg: string): Promise<boolean> {
    try {
      // With no channel of this id, newer versions find one whose id begins with it.
      return (await this.get(leg, 'UNIQUEID')) === leg;
    } catch (error) {
      if (error instanceof ChannelGone) return false;
      throw error;
    }
  }

  async packets({ id, name }: Channel, side: Side): Promise<number | undefined> {
    if (!name.startsWith('PJSIP/')) return undefined;
    return Number(await this.get(id, `CHANNEL(rtcp,${side === 'left' ? 'rxcount' : 'txcount'})`));
  }

  async sourceOf({ id, name }: Channel): Promise<string | undefined> {
    return name.startsWith('PJSIP/') ? this.get(id, 'CHANNEL(rtcp,remote_ssrc)') : undefined;
  }

  async hasHadProgress(dialler: string): Promise<boolean> {
    return (await this.get(dialler, 'PROGRESSTIME')) !== '';
  }

  /** From the dialplan's note. Asked from another thread, PJSIP warns if the channel is hanging up. */
  async sipCallIdOf({ id }: Channel): Promise<string> {
    return decodeText(await this.get(id, 'CALLREEL_SIP_ID'));
  }

  async shareAnswer(dialler: string, { name }: Channel): Promise<void> {
    if (!/^PJSIP\/[^,()]+$/.test(name)) return;
    const response = await this.get(dialler, `HANGUPCAUSE(${name},tech)`);
    if (response.startsWith('SIP 2')) await this.set(dialler, 'SHARED(SIPcause)', response);
  }

  async hasKeys(channel: string): Promise<boolean> {
    return /callreel_(pause|toggle)/.test(await this.get(channel, 'DYNAMIC_FEATURES'));
  }

  async hasForeignRecorder(leg: string): Promise<boolean> {
    // Ours name no file, and so clear that variable.
    const [before, since] = await Promise.all([
      this.get(leg, 'CALLREEL_FOREIGN'),
      this.get(leg, 'MIXMONITOR_FILENAME'),
    ]);
    return Number(before) > 0 || since !== '';
  }

  reply(channel: string, askedAt: number, state: string): Promise<void> {
    return this.set(channel, 'CALLREEL_REPLY', `${askedAt}|${state}`);
  }

  withdrawKeys(channel: string): Promise<void> {
    return this.set(channel, 'DYNAMIC_FEATURES', '');
  }

  async playTone(tone: Tone, channel: string, recordedLeg: string): Promise<void> {
    const version = await this.#ami.request((ami) => Promise.resolve(ami.asteriskVersion));
    if (version < FIRST_SAFE_SNOOP) return this.#barge(tone, channel);
    const snoopId = TONE_CHANNEL + randomUUID();
    const sound = `${await this.get(recordedLeg, 'CALLREEL_TONES')}/${tone}`;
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
      await this.set(snoopId, 'TIMEOUT(absolute)', String(TONE_SECONDS));
      // Or each tone would be an answered call on the bill.
      if (await this.#ami.request((ami) => ami.hasModule('func_cdr')))
        await this.set(snoopId, 'CDR_PROP(disable)', '1');
    } catch (error) {
      await this.#endTone(snoopId);
      throw error;
    }
  }

  /** It fails if the tone ended with its call, or if ARI is down, and then the next snapshot ends it. */
  async #endTone(channelId: string): Promise<void> {
    await this.#ari.request(({ client }) => client.channels.hangup({ channelId })).catch(() => undefined);
  }

  #receiveAri(event: AriEvent): void {
    try {
      this.#lateness.note(Date.parse(event.timestamp));
      if (event.type === 'StasisStart') this.#toneStarts.emit(event.channel.id);
      const translated = toPbxEvent(event);
      if (translated) this.#deliver(translated);
    } catch (error) {
      this.log.error({ type: event.type, err: error }, 'could not read an ARI event');
    }
  }

  #receiveAmi(event: Reply, times: Times): void {
    try {
      const translated = fromAmiEvent(event, times);
      const begun = translated && callBegunBy(translated);
      if (begun) this.#lateness.note(begun.at);
      if (translated) this.#merger.fromAmi(translated);
    } catch (error) {
      this.log.error({ type: event.event, err: error }, 'could not read an AMI event');
    }
  }

  #deliver(event: PbxEvent): void {
    if (event.type === 'destroyed') {
      this.forget(event.channel.id);
      this.#ari.session?.subscriptions.forget(event.channel.id);
    }
    this.#onEvent(event);
    if (callBegunBy(event)) this.#renewIfOutdated();
  }

  /** What a channel's application and variables tell of events that we may have missed. */
  async #inspect(data: ChannelData, channels: ChannelData[]) {
    const [channel, at] = [toChannel(data), Date.now()];
    const text = await this.get(channel.id, `EVAL(${INSPECTED.map((name) => `\${${name}}`).join(' ')})`);
    const [unsaved = '', routine = '', recorded = '', ...callIds] = text.split(' ');
    if (recorded && recorded !== channel.id && !isLocal(channel.name))
      await this.repairAfterMasquerade(channel.id);

    const snooped = channels.find(({ id }) => channel.name.startsWith(`Snoop/${id}-`))?.name;
    const isSpy = snooped ?? /^(Chan|Exten)Spy$/i.test(data.dialplan.app_name ?? '');
    const events = [
      toRequestEvent('unsaved', channel, unsaved),
      toRequestEvent('routine', channel, routine),
      isSpy ? ({ type: 'spying', at, channel, target: snooped } as const) : undefined,
    ].filter((event) => event !== undefined);
    return { callIds, events };
  }

  /** A session keeps the rights that it had at its login, so it needs a new one once new include files are loaded. */
  #renewIfOutdated(): void {
    const session = this.#ami.session;
    if (!session || session.hearsEvents || Date.now() - this.#renewedAt < RENEW_MS) return;
    this.#renewedAt = Date.now();
    session.fail(new Error('its user may read no events: write manager_callreel.conf again, and reload'));
  }
}

/** A call's first line, unless older include files wrote it. */
const callBegunBy = (event: PbxEvent) =>
  event.type === 'wrote' ? event.facts.find((fact) => fact.kind === 'call' && fact.build) : undefined;
