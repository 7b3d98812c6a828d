import type { ChannelData } from 'ari-client';
import { ChannelGone, unlessGone } from '../calls/live/errors.js';
import { Trunks, patternOf } from '../calls/model/trunks.js';
import { readDetails } from './channel-details.js';
import { LiveRules } from './live-rules.js';
import type { Adoption, Audience, ChannelDetails, Pbx, PbxEvent, Tone } from '../calls/live/ports.js';
import { type Channel, type Side, isLocal } from '../calls/model/channels.js';
import type { Reply } from 'asterisk-manager';
import { AmiEventSession, type Times, fromAmiEvent, toRequestEvent } from './ami-events.js';
import type { AmiSettings } from './ami.js';
import { Beeps, isToneChannel } from './beeps.js';
import { type AriEvent, ranNoDialplan, toBridge, toChannel, toPbxEvent } from './ari-events.js';
import { AriSession, type AriSettings } from './ari.js';
import { EventMerger } from './event-merger.js';
import { Lateness } from './lateness.js';
import { Subscriptions } from './subscriptions.js';
import { Link } from './link.js';
import { AmiRecorders } from './recorders.js';
import type { Spool } from '../spool/spool.js';
import { sharedWithDeadline } from '../lib/deadline.js';
import type { Log } from '../lib/log.js';
import { decodeText } from '../spool/journal.js';
import { losesVoices } from '../calls/model/asterisk-version.js';

const PING_WAIT_MS = 500;

/** The channel drivers that tell ARI of their endpoints. */
const TECHNOLOGIES = ['PJSIP', 'SIP', 'IAX2'];

const INSPECTED = [
  'CALLREEL_UNSAVED',
  'CALLREEL_ROUTINE',
  'CALLREEL_IN_RUN',
  'CHANNEL(linkedid)',
  'CONFBRIDGE_RESULT',
  'EXISTS(${ATTENDEDTRANSFER})',
  'HASHKEYS(CALLREEL_RECORDED)',
  'HASH(CALLREEL_RECORDED,${UNIQUEID})',
  'CALLREEL_ID',
];

/** The PBX: ARI for events and tones, and AMI for what ARI cannot do to a channel outside Stasis. */
export class Asterisk extends AmiRecorders implements Pbx {
  readonly rules: LiveRules;
  readonly #ari: Link<AriSession>;
  readonly #ami: Link<AmiEventSession>;
  readonly #merger: EventMerger;
  readonly #lateness: Lateness;
  readonly #beeps: Beeps;
  readonly #ping = sharedWithDeadline(PING_WAIT_MS, () => this.#ami.ping());
  readonly #otherPbxs: Trunks;
  #isOutdated = false;
  #trunks = new Trunks('');
  /** As the dialplan has told the recorded legs. */
  #tonesDir = '';
  #onEvent: (event: PbxEvent) => void = () => undefined;

  constructor(
    settings: AriSettings & AmiSettings & { pbxLinks: string[] },
    spool: Spool,
    private readonly log: Log,
  ) {
    const ami = new Link(
      'AMI',
      (fail) =>
        new AmiEventSession(
          settings,
          (event, times) => this.#receiveAmi(event, times),
          (isCurrent) => (this.#isOutdated = !isCurrent),
          fail,
        ),
      log,
    );
    super(ami, spool);
    this.#ami = ami;
    this.#otherPbxs = new Trunks(patternOf(settings.pbxLinks));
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
    this.#beeps = new Beeps(this.#ari, ami, this);
    this.#lateness = new Lateness(log);
    this.rules = new LiveRules(ami, log);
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

  async silentMs(): Promise<number> {
    await this.#ping().catch(() => undefined);
    return Math.max(0, Date.now() - this.#ami.answeredAt);
  }

  isOutdated(): boolean {
    return this.#isOutdated;
  }

  /** ARI's key events go on while AMI is down, and a stranger's must not count then. */
  trunks(): Trunks {
    return (this.#trunks = this.#ami.session?.trunks ?? this.#trunks);
  }

  detailsOf({ id }: Channel): Promise<ChannelDetails> {
    return readDetails((variable) => this.get(id, variable));
  }

  async channelIdsOf(resource: string): Promise<string[] | undefined> {
    // The name becomes a segment of a URL.
    if (!/^[\w+][\w.@+-]*$/.test(resource)) return undefined;
    for (const tech of TECHNOLOGIES) {
      try {
        return (await this.#ari.request(({ client }) => client.endpoints.get({ tech, resource })))
          .channel_ids;
      } catch (error) {
        // ari-client gives the body of the answer, and not its status.
        if (!String(error).includes('Endpoint not found')) throw error;
      }
    }
    return undefined;
  }

  async mayBeRecorded({ id, name }: Channel): Promise<boolean> {
    if (this.#otherPbxs.carry(name)) return true;
    const [callId, isForeign] = await Promise.all([
      this.get(id, 'EVAL(${HASH(CALLREEL_RECORDED,${UNIQUEID})})'),
      this.hasForeignRecorder(id),
    ]);
    return callId !== '' || isForeign;
  }

  isLate(): boolean {
    return this.#lateness.isLate;
  }

  /** A Local channel has no keys or holds of its own, and is often gone in a moment. */
  async subscribe(channel: Channel): Promise<void> {
    const session = this.#ari.session;
    // The next connection subscribes to every channel that it finds.
    if (!isLocal(channel.name)) await session?.subscriptions.add(channel).catch(session.fail);
    this.#tonesDir ||= await this.get(channel.id, 'CALLREEL_TONES').catch(() => '');
  }

  losesVoices(): boolean {
    return losesVoices(this.#ami.session?.version ?? '');
  }

  async snapshot() {
    const [channels, bridges] = await this.#listChannelsAndBridges();
    await this.#beeps.endOrphans(channels.map(({ id }) => id));
    const others = channels.filter(({ id }) => !isToneChannel(id));
    await Promise.all(others.map((channel) => this.subscribe(channel)));
    const found = await Promise.all(
      others.map((channel) => this.#inspect(channel, others).catch(unlessGone)),
    );
    return {
      callIds: [...new Set(found.flatMap((each) => each?.callIds ?? []))],
      traces: new Map(others.map(({ id }, index) => [id, found[index]?.traces ?? {}])),
      newcomers: others.filter(ranNoDialplan).map(toChannel),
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

  async membersOf(bridgeId: string): Promise<Channel[]> {
    const [channels, bridges] = await this.#listChannelsAndBridges();
    const members = bridges.find(({ id }) => id === bridgeId)?.channels ?? [];
    return channels.filter(({ id }) => members.includes(id)).map(toChannel);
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

  async digitTimeoutMs(channel: string): Promise<number> {
    return Number(await this.get(channel, 'FEATURE(featuredigittimeout)'));
  }

  async setInRun({ id }: Channel, isInRun: boolean): Promise<void> {
    await Promise.all([
      // A channel's own class outranks a feature's, so the agent hears the one beep that is true.
      this.set(id, 'CHANNEL(musicclass)', isInRun ? 'callreel-paused' : ''),
      this.set(id, 'CALLREEL_IN_RUN', isInRun ? '1' : ''),
    ]);
  }

  async findHeirOf(leg: string): Promise<Channel | undefined> {
    const channels = await this.#ari.request(({ client }) => client.channels.list());
    const others = channels.filter(({ id, name }) => id !== leg && !isLocal(name));
    const legsOf = ({ id }: Channel) => this.get(id, 'HASHKEYS(CALLREEL_RECORDED)').catch(unlessGone);
    const recorded = (await Promise.all(others.map(legsOf))).map((legs) => legs?.split(',') ?? []);
    const heir = others.find(
      ({ id }, index) => recorded[index]?.includes(leg) && !recorded[index].includes(id),
    );
    return heir && toChannel(heir);
  }

  adopt(callId: string, leg: string, adoption: Adoption): Promise<void> {
    return this.adoptWith(this.#tonesDir, callId, leg, adoption);
  }

  playTone(tone: Tone, channel: Channel, recordedLeg: Channel, audience: Audience): Promise<void> {
    return this.#beeps.play(tone, channel, recordedLeg, audience);
  }

  #listChannelsAndBridges() {
    return this.#ari.request(({ client }) => Promise.all([client.channels.list(), client.bridges.list()]));
  }

  #receiveAri(event: AriEvent): void {
    try {
      this.#lateness.note(Date.parse(event.timestamp));
      if (event.type === 'StasisStart') this.#beeps.started(event.channel.id);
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
    if (event.type === 'destroyed') this.#ari.session?.subscriptions.forget(event.channel.id);
    this.#onEvent(event);
  }

  /** What a channel's application and variables tell of events that we may have missed. */
  async #inspect(data: ChannelData, channels: ChannelData[]) {
    const [channel, at] = [toChannel(data), Date.now()];
    const text = await this.get(channel.id, `EVAL(${INSPECTED.map((name) => `\${${name}}`).join(' ')})`);
    const [unsaved = '', routine = '', inRun, linkedid, hasLeftConference, atxfer, recorded, ...callIds] =
      text.split(' ');
    if (recorded && recorded !== channel.id && !isLocal(channel.name))
      await this.repairAfterMasquerade(channel.id);
    const [ownCall] = callIds;
    // A transfer's masquerade may have left a recorded leg with no hook, and a pause would then hide the resume key.
    if (atxfer === '1' && ownCall) await this.keepMedia(channel.id);
    // An earlier process may have died in the middle of a run of digits.
    if (inRun) await this.setInRun(channel, false);

    const snooped = channels.find(({ id }) => channel.name.startsWith(`Snoop/${id}-`))?.name;
    const isSpy = snooped ?? /^(Chan|Exten)Spy$/i.test(data.dialplan.app_name ?? '');
    const events = [
      toRequestEvent('unsaved', channel, unsaved),
      toRequestEvent('routine', channel, routine),
      isSpy ? ({ type: 'spying', at, channel, target: snooped } as const) : undefined,
    ].filter((event) => event !== undefined);
    const isInConference = /^ConfBridge$/i.test(data.dialplan.app_name ?? '');
    const conference = hasLeftConference ? 'left' : isInConference ? 'in' : undefined;
    return { callIds, traces: { linkedid, conference, isSpy: Boolean(isSpy) } as const, events };
  }
}

const callBegunBy = (event: PbxEvent) =>
  event.type === 'wrote' ? event.facts.find((fact) => fact.kind === 'call') : undefined;
