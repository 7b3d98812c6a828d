import type { Socket } from 'node:dgram';
import { hiss, type Source } from './audio/sources.js';
import type { Call } from './phone/call.js';
import type { CodecName } from './phone/codecs.js';
import { Dialog } from './phone/dialog.js';
import { IncomingCall } from './phone/incoming-call.js';
import { Media, type DtmfMode, type MediaOptions } from './phone/media.js';
import { OutgoingCall } from './phone/outgoing-call.js';
import { startLineThread } from './phone/remote-line.js';
import type { RtcpOptions } from './phone/rtcp.js';
import { quoted, tagOf, token, uriOf, type Headers, type SipMessage } from './phone/sip-message.js';
import { SipTransport } from './phone/sip-transport.js';
import { bindUdp, LOOPBACK } from './ports.js';
import { sleep, until } from './wait.js';

export type { Call, IncomingCall, OutgoingCall };

const GOODBYE_MS = 200;

export interface PhoneOptions {
  codec?: CodecName;
  dtmf?: DtmfMode;
  /** The RTP sequence number at which each call starts. */
  firstSequence?: number;
  /** The share of outgoing RTP to drop, the same packets on every run. */
  loss?: number;
  /** Without this it sends no RTCP. */
  rtcp?: RtcpOptions;
  /** What its calls say until told otherwise. */
  voice?: Source | null;
}

export interface DialOptions {
  callerName?: string;
  callerNumber?: string;
  headers?: Headers;
}

/** A scripted SIP phone with real RTP, on loopback. */
export class Phone {
  readonly port: number;
  readonly identity: string;
  readonly codec: CodecName;
  readonly dtmf: DtmfMode;
  private readonly transport: SipTransport;
  private readonly calls = new Map<string, Call>();
  private readonly unclaimed: IncomingCall[] = [];
  private closed = false;

  static async create(name: string, options: PhoneOptions = {}): Promise<Phone> {
    const { codec = 'ulaw', dtmf = 'rfc4733', loss = 0, voice = hiss(), firstSequence, rtcp } = options;
    await startLineThread();
    return new Phone(name, await bindUdp(0), { codec, dtmf, loss, voice, firstSequence, rtcp });
  }

  private constructor(
    readonly name: string,
    socket: Socket,
    private readonly mediaOptions: MediaOptions,
  ) {
    this.transport = new SipTransport(socket, (request, peerPort) => this.receive(request, peerPort));
    this.port = this.transport.port;
    this.identity = `phone-${this.port}`;
    this.codec = mediaOptions.codec;
    this.dtmf = mediaOptions.dtmf;
  }

  dial(pbx: { sipPort: number }, number: string, options: DialOptions = {}): OutgoingCall {
    const { callerName = this.name, callerNumber = this.name, headers } = options;
    const escaped = (user: string) => encodeURIComponent(user).replaceAll('%2B', '+');
    const target = `sip:${escaped(number)}@${LOOPBACK}:${pbx.sipPort}`;
    const dialog = new Dialog(this.transport, {
      callId: token(),
      peerPort: pbx.sipPort,
      local: `${quoted(callerName)} <sip:${escaped(callerNumber)}@${LOOPBACK}>`,
      remote: `<${target}>`,
      target,
    });
    const media = new Media(this.mediaOptions);
    const call = new OutgoingCall(dialog, media, { 'X-Lab-Endpoint': this.identity, ...headers });
    this.calls.set(dialog.callId, call);
    return call;
  }

  /**
   * A new call that takes the place of `leg` (RFC 3891). The PBX answers it, and hangs up on `leg`.
   * Asterisk never runs the number, but it must exist. The pickup code does so in every context.
   */
  replace(
    pbx: { sipPort: number },
    leg: Call,
    options: DialOptions & { number?: string } = {},
  ): OutgoingCall {
    const headers = { Replaces: leg.dialog.replaces, ...options.headers };
    return this.dial(pbx, options.number ?? '*8', { ...options, headers });
  }

  /** The oldest call that no one has taken yet, or else the next to come. */
  incoming({
    timeoutMs = 20_000,
    signal,
  }: { timeoutMs?: number; signal?: AbortSignal } = {}): Promise<IncomingCall> {
    const next = () => {
      signal?.throwIfAborted();
      if (this.closed) throw new Error(`${this.name} was closed while waiting for a call`);
      return this.unclaimed.shift();
    };
    return until(`a call to ${this.name}`, next, { timeoutMs, intervalMs: 5 });
  }

  /** Hangs up every call, without waiting long for a PBX that may be gone. */
  async close(): Promise<void> {
    this.closed = true;
    const calls = [...this.calls.values()];
    await Promise.race([Promise.all(calls.map((call) => call.hangup())), sleep(GOODBYE_MS)]);
    calls.forEach((call) => call.end({ by: 'local' }));
    this.transport.close();
  }

  private receive(request: SipMessage, peerPort: number): void {
    const call = this.calls.get(request.callId);
    if (call) return call.receive(request);
    const isNewCall = request.method === 'INVITE' && !tagOf(request.header('To'));
    if (isNewCall && !this.closed) return this.accept(request, peerPort);
    const code = isNewCall ? 480 : request.method === 'OPTIONS' ? 200 : 481;
    this.transport.respond(request.response(code), peerPort);
  }

  private accept(invite: SipMessage, peerPort: number): void {
    const dialog = new Dialog(this.transport, {
      callId: invite.callId,
      peerPort,
      local: invite.header('To'),
      remote: invite.header('From'),
      target: uriOf(invite.header('Contact')),
    });
    const call = new IncomingCall(dialog, new Media(this.mediaOptions), invite);
    this.calls.set(dialog.callId, call);
    void call.media.ready.then(() => this.unclaimed.push(call));
  }
}
