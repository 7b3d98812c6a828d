import { sha256 } from '../lib/digest.js';

const LISTENING_MS = 15 * 60_000;

/** A player fetches one MP3 in many ranges. They are one listening, and get one audit entry. */
export class Listenings {
  /** Oldest first. */
  readonly #open = new Map<string, { endsAt: number; audited: Promise<void> }>();

  /** Resolves once the listening is in the audit log. A request for the whole MP3 always begins a new one. */
  async audit(listener: unknown[], isWhole: boolean, write: () => Promise<void>): Promise<void> {
    const now = performance.now();
    for (const [key, { endsAt }] of this.#open) {
      if (endsAt > now) break;
      this.#open.delete(key);
    }
    const key = sha256(JSON.stringify(listener));
    if (isWhole) this.#open.delete(key);
    const listening = this.#open.get(key) ?? { endsAt: now + LISTENING_MS, audited: write() };
    this.#open.set(key, listening);
    try {
      await listening.audited;
    } catch (error) {
      if (this.#open.get(key) === listening) this.#open.delete(key);
      throw error;
    }
  }
}
