import { seededRandom } from '../random.js';

/** Holds packets back as a poor network does. None is lost, and none overtakes another. */
export class Pacer {
  private readonly waiting: Buffer[] = [];
  private nextGapMs?: () => number;
  private timer?: NodeJS.Timeout;

  constructor(private readonly transmit: (packet: Buffer) => void) {}

  send(packet: Buffer): void {
    if (this.nextGapMs) this.waiting.push(packet);
    else this.transmit(packet);
  }

  bunch(everyMs: number): void {
    this.pace(everyMs > 0 ? () => everyMs : undefined);
  }

  jitter(mostMs: number, seed: number): void {
    const random = seededRandom(seed);
    this.pace(mostMs > 0 ? () => random() * mostMs : undefined);
  }

  close(): void {
    clearTimeout(this.timer);
  }

  private pace(nextGapMs?: () => number): void {
    clearTimeout(this.timer);
    this.nextGapMs = nextGapMs;
    this.release();
  }

  private release(): void {
    for (const packet of this.waiting.splice(0)) this.transmit(packet);
    if (this.nextGapMs) this.timer = setTimeout(() => this.release(), this.nextGapMs());
  }
}
