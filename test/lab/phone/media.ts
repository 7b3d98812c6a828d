import type { Socket } from 'node:dgram';
import { bindUdp, LOOPBACK } from '../ports.js';
import { everyPacket, PACKET_MS } from './clock.js';
import { CODECS } from './codecs.js';
import { receiverReport, type RtcpOptions } from './rtcp.js';
import { RtpReceiver } from './rtp-receiver.js';
import { RtpSender, type SenderOptions } from './rtp-sender.js';

export type DtmfMode = 'rfc4733' | 'info' | 'inband';

export interface MediaOptions extends SenderOptions {
  dtmf: DtmfMode;
  rtcp?: RtcpOptions;
}

/** The neighbouring port is held too, so that the PBX's RTCP reaches no stranger. */
async function bindRtpAndRtcp(): Promise<Socket[]> {
  for (;;) {
    const rtp = await bindUdp(0);
    const { port } = rtp.address();
    const rtcp = port % 2 === 0 && (await bindUdp(port + 1));
    if (rtcp) return [rtp, rtcp];
    rtp.close();
  }
}

/** One call's audio: its sockets, and the offers and answers that say where to send (RFC 3264). */
export class Media {
  readonly sender: RtpSender;
  readonly receiver: RtpReceiver;
  readonly ready: Promise<void>;
  holding = false;
  /** Where RTP goes: the PBX, or with direct media the other phone. */
  remotePort = 0;
  private remote = { sends: true, receives: true };
  private sockets: Socket[] = [];
  private localPort = 0;
  private sdpVersion = 0;
  private stopClock?: () => void;
  private closed = false;

  constructor(readonly options: MediaOptions) {
    this.sender = new RtpSender(options, (packet) => this.transmit(packet));
    this.receiver = new RtpReceiver(options.codec);
    this.ready = bindRtpAndRtcp().then((sockets) => {
      this.sockets = sockets;
      this.localPort = sockets[0].address().port;
      sockets[0].on('message', (packet) => this.receiver.receive(packet, this.sender.eventPayloadType));
      if (options.rtcp) sockets[1].on('message', (packet) => this.report(packet, options.rtcp));
      if (this.closed) this.close();
    });
  }

  get flowing(): boolean {
    return this.stopClock !== undefined && !this.closed;
  }

  start(): void {
    if (!this.closed) this.stopClock ??= everyPacket(() => this.sender.tick());
  }

  close(): void {
    this.closed = true;
    this.stopClock?.();
    this.sender.releaseKey();
    for (const socket of this.sockets.splice(0)) socket.close();
  }

  offer(): string {
    return this.describe(true, !this.holding);
  }

  answer(): string {
    return this.describe(this.remote.receives, this.remote.sends && !this.holding);
  }

  follow(sdp: string): void {
    // A lab phone sends nowhere but to loopback.
    this.remotePort = sdp.includes(`c=IN IP4 ${LOOPBACK}`)
      ? Number(/^m=audio (\d+)/m.exec(sdp)?.[1] ?? 0)
      : 0;
    this.remote = {
      sends: !/^a=(recvonly|inactive)/m.test(sdp),
      receives: !/^a=(sendonly|inactive)/m.test(sdp),
    };
    const events = /^a=rtpmap:(\d+) telephone-event\/8000/m.exec(sdp);
    if (events) this.sender.eventPayloadType = Number(events[1]);
  }

  private transmit(packet: Buffer): void {
    if (this.holding || !this.remote.receives || !this.remotePort) return;
    this.sockets[0].send(packet, this.remotePort, LOOPBACK);
  }

  private report(packet: Buffer, rtcp: RtcpOptions): void {
    const report = receiverReport(packet, this.sender.ssrc, rtcp);
    const send = () => this.remotePort && this.sockets[1]?.send(report, this.remotePort + 1, LOOPBACK);
    if (report) setTimeout(send, rtcp.rttMs);
  }

  private describe(sends: boolean, receives: boolean): string {
    const { payloadType, name } = CODECS[this.options.codec];
    const events = this.options.dtmf === 'rfc4733' ? [this.sender.eventPayloadType] : [];
    const direction = sends ? (receives ? 'sendrecv' : 'sendonly') : receives ? 'recvonly' : 'inactive';
    return [
      'v=0',
      `o=- ${this.localPort} ${++this.sdpVersion} IN IP4 ${LOOPBACK}`,
      's=-',
      `c=IN IP4 ${LOOPBACK}`,
      't=0 0',
      `m=audio ${this.localPort} RTP/AVP ${[payloadType, ...events].join(' ')}`,
      `a=rtpmap:${payloadType} ${name}/8000`,
      ...events.flatMap((type) => [`a=rtpmap:${type} telephone-event/8000`, `a=fmtp:${type} 0-16`]),
      `a=ptime:${PACKET_MS}`,
      `a=${direction}`,
      '',
    ].join('\r\n');
  }
}
