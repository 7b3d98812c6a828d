import type { Source } from '../audio/sources.js';
import { LOOPBACK } from '../ports.js';
import { PACKET_MS } from './clock.js';
import { CODECS, EVENT_PAYLOAD_TYPE } from './codecs.js';
import type { LineOptions } from './line.js';
import { RemoteLine } from './remote-line.js';
import { RtpReceiver } from './rtp-receiver.js';

export type DtmfMode = 'rfc4733' | 'info' | 'inband';

export interface MediaOptions extends LineOptions {
  dtmf: DtmfMode;
  voice: Source | null;
}

/** One call's audio: its line, and the offers and answers that say where to send (RFC 3264). */
export class Media {
  readonly line: RemoteLine;
  readonly receiver: RtpReceiver;
  readonly ready: Promise<unknown>;
  private state: 'idle' | 'flowing' | 'closed' = 'idle';
  private holding = false;
  private remote = { address: LOOPBACK, port: 0, sends: true, receives: true };
  private eventPayloadType = EVENT_PAYLOAD_TYPE;
  private localPort = 0;
  private sdpVersion = 0;

  constructor(readonly options: MediaOptions) {
    const { voice, ...lineOptions } = options;
    this.receiver = new RtpReceiver(options.codec);
    this.line = new RemoteLine(lineOptions, (packet, atMs) =>
      this.receiver.receive(packet, atMs, this.eventPayloadType),
    );
    this.ready = this.line.ask('open').then((port) => (this.localPort = port));
    this.say(voice);
  }

  get flowing(): boolean {
    return this.state === 'flowing';
  }

  start(): void {
    if (this.state !== 'idle') return;
    this.state = 'flowing';
    void this.line.ask('start');
  }

  close(): void {
    this.state = 'closed';
    void this.line.ask('close');
  }

  say(source: Source | null): void {
    void this.line.ask('say', source && source.sound);
  }

  hold(holding: boolean): void {
    this.holding = holding;
    this.route();
  }

  offer(): string {
    return this.describe(true, !this.holding);
  }

  answer(): string {
    return this.describe(this.remote.receives, this.remote.sends && !this.holding);
  }

  follow(sdp: string): void {
    // A lab phone sends nowhere but to loopback.
    const address = /^c=IN IP4 (127(\.\d+){3})\s/m.exec(sdp)?.[1];
    this.remote = {
      address,
      port: address ? Number(/^m=audio (\d+)/m.exec(sdp)?.[1] ?? 0) : 0,
      sends: !/^a=(recvonly|inactive)/m.test(sdp),
      receives: !/^a=(sendonly|inactive)/m.test(sdp),
    };
    const events = /^a=rtpmap:(\d+) telephone-event\/8000/m.exec(sdp);
    if (events) this.eventPayloadType = Number(events[1]);
    this.route();
  }

  private route(): void {
    const {
      remote: { address, port, receives },
      holding,
      eventPayloadType,
    } = this;
    void this.line.ask('follow', { address, port, sends: receives && !holding, eventPayloadType });
  }

  private describe(sends: boolean, receives: boolean): string {
    const { payloadType, name } = CODECS[this.options.codec];
    const events = this.options.dtmf === 'rfc4733' ? [this.eventPayloadType] : [];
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
