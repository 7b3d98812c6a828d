/** The speech server failed. The message is safe to store: it holds nothing that was said, and no key. */
export class SpeechError extends Error {
  /** Whether the server is only down, slow or busy, so that trying again may be enough. */
  readonly isTransient: boolean;

  constructor(message: string, { isTransient = false } = {}) {
    super(`the speech server ${message}`);
    this.isTransient = isTransient;
  }
}
