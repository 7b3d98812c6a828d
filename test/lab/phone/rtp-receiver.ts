import { SAMPLE_RATE } from '../audio/sources.js';
import { CODECS, EVENT_KEYS, type CodecName } from './codecs.js';

const SAMPLES_PER_MS = SAMPLE_RATE / 1000;

// How late a packet may come and still be joined to the one before, so that jitter cuts no beep in two.
const SLACK_MS = { withinStream: 200, betweenStreams: 15 };

/** Keeps what a call receives. */
export class RtpReceiver {
  keys = '';
  private readonly packets: { offset: number; payload: Buffer }[] = [];
  private end = 0;
  private expectedTimestamp?: number;
  private lastEventTimestamp?: number;

  constructor(private readonly codec: CodecName) {}

  receive(packet: Buffer, atMs: number, eventPayloadType: number): void {
    if (packet.length < 16) return;
    const payloadType = packet[1] & 0x7f;
    const timestamp = packet.readUInt32BE(4);
    const payload = packet.subarray(12 + 4 * (packet[0] & 0x0f));
    if (payloadType === eventPayloadType) this.receiveEvent(timestamp, payload);
    else if (payloadType === CODECS[this.codec].payloadType) this.receiveAudio(timestamp, payload, atMs);
  }

  heard(): Int16Array {
    const coder = CODECS[this.codec].createCoder();
    const samples = new Int16Array(this.end);
    for (const { offset, payload } of this.packets) samples.set(coder.decode(payload), offset);
    return samples;
  }

  private receiveEvent(timestamp: number, [event, flags]: Buffer): void {
    if (!(flags & 0x80) || timestamp === this.lastEventTimestamp) return;
    this.lastEventTimestamp = timestamp;
    this.keys += EVENT_KEYS[event] ?? '';
  }

  private receiveAudio(timestamp: number, payload: Buffer, atMs: number): void {
    const arrival = Math.round(atMs * SAMPLES_PER_MS);
    const slackMs = timestamp === this.expectedTimestamp ? SLACK_MS.withinStream : SLACK_MS.betweenStreams;
    const offset = arrival - this.end > slackMs * SAMPLES_PER_MS ? arrival : this.end;
    this.packets.push({ offset, payload });
    this.end = offset + payload.length;
    this.expectedTimestamp = (timestamp + payload.length) >>> 0;
  }
}
