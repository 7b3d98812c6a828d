export interface KeySettings {
  pauseKeys: string;
  resumeKeys: string;
}

export type KeyCommand = 'pause' | 'resume' | 'toggle';

/** Asterisk's default `featuredigittimeout`. */
const DIGIT_TIMEOUT_MS = 1000;

/** Finds the feature codes in what each channel keys. It keeps nothing but the start of a code. */
export class KeyMatcher {
  readonly #codes: Map<string, KeyCommand>;
  readonly #begun = new Map<string, { keys: string; at: number }>();

  constructor({ pauseKeys, resumeKeys }: KeySettings) {
    this.#codes = new Map<string, KeyCommand>([
      [resumeKeys, 'resume'],
      [pauseKeys, pauseKeys === resumeKeys ? 'toggle' : 'pause'],
    ]);
  }

  /** `at` is when the key was released. */
  press(channel: string, digit: string, at: number, durationMs: number): KeyCommand | undefined {
    const begun = this.#begun.get(channel);
    this.#begun.delete(channel);
    const inTime = begun && at - durationMs - begun.at <= DIGIT_TIMEOUT_MS;
    for (let keys = inTime ? begun.keys + digit : digit; keys; keys = keys.slice(1)) {
      const command = this.#codes.get(keys);
      if (command) return command;
      if ([...this.#codes.keys()].some((code) => code.startsWith(keys))) {
        this.#begun.set(channel, { keys, at });
        break;
      }
    }
    return undefined;
  }

  forget(channel: string): void {
    this.#begun.delete(channel);
  }
}
