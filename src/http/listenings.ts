import { sha256 } from '../lib/digest.js';

const LISTENING_MS = 15 * 60_000;

/** A player fetches one MP3 in many ranges. They are one listening, and get one audit entry. */
export class Listenings {
  /** Oldest first. */
  readonly #open = new Map<string, { endsAt: number; audited: Promise<void> }>();

  /** Resolves once the listening is in the audit log. One that its player has named lasts `extraMs` longer. */
  async audit(
    listener: unknown[],
    { isNew, extraMs = 0 }: { isNew: boolean; extraMs?: number },
    write: () => Promise<void>,
  ): Promise<void> {
    const now = performance.now();
    for (const [key, { endsAt }] of this.#open) {
      if (endsAt > now) break;
      this.#open.delete(key);
    }
    const key = sha256(JSON.stringify(listener));
    if (isNew || (this.#open.get(key)?.endsAt ?? now) <= now) this.#open.delete(key);
    const listening = this.#open.get(key) ?? { endsAt: now + LISTENING_MS + extraMs, audited: write() };
    this.#open.set(key, listening);
    try {
      await listening.audited;
    } catch (error) {
      if (this.#open.get(key) === listening) this.#open.delete(key);
      throw error;
    }
  }
}
