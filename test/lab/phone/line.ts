import type { Socket } from 'node:dgram';
import { playing, type Sound } from '../audio/sources.js';
import { bindUdp } from '../ports.js';
import { everyPacket } from './clock.js';
import { Pacer } from './pacer.js';
import { receiverReport, type RtcpOptions } from './rtcp.js';
import { RtpSender, type SenderOptions } from './rtp-sender.js';

export interface LineOptions extends SenderOptions {
  rtcp?: RtcpOptions;
}

export interface Route {
  /** The PBX, or with direct media the other phone. */
  address: string;
  port: number;
  sends: boolean;
  eventPayloadType: number;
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

/** One call's sockets and the RTP that it sends. It lives on the line thread. */
export class Line {
  private readonly sender: RtpSender;
  private readonly pacer = new Pacer((packet) => this.transmit(packet));
  private sockets: Socket[] = [];
  private route?: Route;
  private stopClock?: () => void;
  private closed = false;

  constructor(
    private readonly options: LineOptions,
    private readonly onPacket: (packet: Buffer, atMs: number) => void,
  ) {
    this.sender = new RtpSender(options, (packet) => this.pacer.send(packet));
  }

  /** Resolves with the RTP port. */
  async open(): Promise<number> {
    const openedAt = performance.now();
    const [rtp, rtcp] = (this.sockets = await bindRtpAndRtcp());
    const { port } = rtp.address();
    rtp.on('message', (packet) => this.onPacket(packet, performance.now() - openedAt));
    if (this.options.rtcp) rtcp.on('message', (packet) => this.report(packet, this.options.rtcp));
    if (this.closed) this.close();
    return port;
  }

  start(): void {
    this.stopClock ??= everyPacket(() => this.sender.tick());
  }

  follow(route: Route): void {
    this.route = route;
    this.sender.eventPayloadType = route.eventPayloadType;
  }

  say(sound: Sound | null): void {
    this.sender.say(sound && playing(sound));
  }

  restart(sequence?: number, keepsSsrc?: boolean): void {
    this.sender.restart(sequence, keepsSsrc);
  }

  bunch(everyMs: number): void {
    this.pacer.bunch(everyMs);
  }

  jitter(mostMs: number, seed: number): void {
    this.pacer.jitter(mostMs, seed);
  }

  holdKey(key: string, durationMs: number, inband: boolean): Promise<void> {
    return this.sender.holdKey(key, durationMs, inband);
  }

  close(): void {
    this.closed = true;
    this.stopClock?.();
    this.pacer.close();
    this.sender.releaseKey();
    for (const socket of this.sockets.splice(0)) socket.close();
  }

  private transmit(packet: Buffer): void {
    if (this.route?.sends && this.route.port)
      this.sockets[0].send(packet, this.route.port, this.route.address);
  }

  private report(packet: Buffer, rtcp: RtcpOptions): void {
    const report = receiverReport(packet, this.sender.ssrc, rtcp);
    const send = () =>
      this.route?.port && this.sockets[1]?.send(report, this.route.port + 1, this.route.address);
    if (report) setTimeout(send, rtcp.rttMs);
  }
}
