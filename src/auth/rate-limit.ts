const WINDOW_MS = 60_000;

/** Lets each key, and all of them together, do a thing so often in a minute. */
export class RateLimiter {
  readonly #counts = new Map<string, number>();
  #total = 0;
  #endsAt = 0;

  constructor(
    private readonly each: number,
    private readonly inAll: number,
  ) {}

  get secondsLeft(): number {
    return Math.ceil((this.#endsAt - performance.now()) / 1000);
  }

  take(key: string): boolean {
    if (performance.now() >= this.#endsAt) {
      this.#counts.clear();
      [this.#total, this.#endsAt] = [0, performance.now() + WINDOW_MS];
    }
    const count = this.#counts.get(key) ?? 0;
    if (count >= this.each || this.#total >= this.inAll) return false;
    this.#counts.set(key, count + 1);
    this.#total++;
    return true;
  }
}
