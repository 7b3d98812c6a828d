import { randomInt } from 'node:crypto';
import { keyTone, SAMPLE_RATE, type Source } from '../audio/sources.js';
import { seededRandom } from '../random.js';
import { PACKET_MS } from './clock.js';
import { CODECS, EVENT_KEYS, EVENT_PAYLOAD_TYPE, type CodecName } from './codecs.js';
import { deferred, type Deferred } from './deferred.js';
import type { Coder } from './g711.js';

const PACKET_SAMPLES = (SAMPLE_RATE * PACKET_MS) / 1000;
const END_OF_EVENT = 0x80;
const EVENT_VOLUME = 10;

export interface SenderOptions {
  codec: CodecName;
  firstSequence?: number;
  loss: number;
}

interface HeldKey {
  key: string;
  /** Set for an in-band key. */
  sound?: Source;
  samples: number;
  sentSamples: number;
  released: Deferred<void>;
}

/** Turns a voice and key presses into RTP, a packet a tick. */
export class RtpSender {
  eventPayloadType = EVENT_PAYLOAD_TYPE;
  ssrc: number;
  private readonly coder: Coder;
  private readonly random = seededRandom(4733);
  private voice: Source | null = null;
  private voiceOffset = 0;
  private heldKey?: HeldKey;
  private sequence: number;
  private timestamp: number;
  private talking: boolean;

  constructor(
    private readonly options: SenderOptions,
    private readonly transmit: (packet: Buffer) => void,
  ) {
    this.coder = CODECS[options.codec].createCoder();
    this.restart(options.firstSequence);
  }

  /** The default is fixed, since Asterisk's behaviour can hang on which of two streams is ahead. */
  restart(sequence = 1000, keepsSsrc = false): void {
    this.sequence = sequence;
    if (keepsSsrc) return;
    this.ssrc = randomInt(1, 2 ** 32);
    this.timestamp = randomInt(1, 2 ** 20) * PACKET_SAMPLES;
    this.talking = false;
  }

  say(voice: Source | null): void {
    this.voice = voice;
    this.voiceOffset = 0;
  }

  /** Resolves as the key is released. */
  holdKey(key: string, durationMs: number, inband: boolean): Promise<void> {
    const samples = Math.ceil(durationMs / PACKET_MS) * PACKET_SAMPLES;
    this.heldKey = {
      key,
      sound: inband ? keyTone(key) : undefined,
      samples,
      sentSamples: 0,
      released: deferred(),
    };
    return this.heldKey.released.promise;
  }

  releaseKey(): void {
    this.heldKey?.released.resolve();
    this.heldKey = undefined;
  }

  tick(): void {
    if (this.heldKey?.sound) this.sendKeyTone(this.heldKey);
    else if (this.heldKey) this.sendKeyEvent(this.heldKey);
    else if (this.voice) this.sendAudio(this.voice, this.voiceOffset);
    else this.talking = false;
    this.voiceOffset += PACKET_SAMPLES;
    this.timestamp += PACKET_SAMPLES;
  }

  private sendAudio(source: Source, offset: number): void {
    const payload = this.coder.encode(source.read(offset, PACKET_SAMPLES));
    this.send(CODECS[this.options.codec].payloadType, !this.talking, this.timestamp, payload);
    this.talking = true;
  }

  private sendKeyTone(held: HeldKey): void {
    this.sendAudio(held.sound, held.sentSamples);
    held.sentSamples += PACKET_SAMPLES;
    if (held.sentSamples >= held.samples) this.releaseKey();
  }

  private sendKeyEvent(held: HeldKey): void {
    const isFirst = held.sentSamples === 0;
    const startedAt = this.timestamp - held.sentSamples;
    held.sentSamples += PACKET_SAMPLES;
    const isLast = held.sentSamples >= held.samples;
    const payload = Buffer.of(EVENT_KEYS.indexOf(held.key), EVENT_VOLUME | (isLast ? END_OF_EVENT : 0), 0, 0);
    payload.writeUInt16BE(held.sentSamples, 2);
    // The last packet goes three times (RFC 4733, 2.5.1.4).
    for (let copy = 0; copy < (isLast ? 3 : 1); copy++) {
      this.send(this.eventPayloadType, isFirst && copy === 0, startedAt, payload);
    }
    if (isLast) this.releaseKey();
  }

  private send(payloadType: number, marker: boolean, timestamp: number, payload: Uint8Array): void {
    const packet = Buffer.allocUnsafe(12 + payload.length);
    packet[0] = 0x80;
    packet[1] = payloadType | (marker ? 0x80 : 0);
    packet.writeUInt16BE(this.sequence++ & 0xffff, 2);
    packet.writeUInt32BE(timestamp >>> 0, 4);
    packet.writeUInt32BE(this.ssrc, 8);
    packet.set(payload, 12);
    if (this.random() >= this.options.loss) this.transmit(packet);
  }
}
