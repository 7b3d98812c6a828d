import { TIMINGS } from './timings.js';

export interface KeySettings {
  pauseKeys: string;
  resumeKeys: string;
}

export type KeyCommand = 'pause' | 'resume' | 'toggle';

/** What one key turns out to be. */
export interface KeyMeaning {
  /** The code that it completes. */
  command?: KeyCommand;
  /** It is a digit, or part of a code that came straight after one. Somebody may be keying data into an IVR. */
  isInRun: boolean;
  /** It may be followed by more of a code. */
  beginsCode: boolean;
  /** The time of a resume code that has turned out to be the start of a run of digits. */
  falseResumeAt?: number;
}

/** This many digits straight after the resume code make it part of a number. One or two may be a choice from a menu. */
const DIGITS_AFTER_FALSE_RESUME = 3;

interface Keypad {
  releasedAt: number;
  /** The start of a code. */
  begun: string;
  /** Whether the key before `begun` was a digit. */
  isInRun: boolean;
  resume?: { at: number; digitsAfter: number };
  hasHadCode: boolean;
}

const isDigit = (key = '') => /\d/.test(key);

/** Finds the feature codes in what each channel keys. It keeps no key but the start of a code. */
export class KeyMatcher {
  /** Asterisk's `featuredigittimeout`. */
  digitTimeoutMs: number = TIMINGS.betweenKeysOfCode;
  readonly #codes: Map<string, KeyCommand>;
  readonly #keypads = new Map<string, Keypad>();

  constructor({ pauseKeys, resumeKeys }: KeySettings) {
    this.#codes = new Map<string, KeyCommand>([
      [resumeKeys, 'resume'],
      [pauseKeys, pauseKeys === resumeKeys ? 'toggle' : 'pause'],
    ]);
  }

  /** `at` is when the key was released, and `hookedAt` when the hook last acted on a code of this channel's. */
  press(channel: string, key: string, at: number, durationMs: number, hookedAt = -Infinity): KeyMeaning {
    const last = this.#keypads.get(channel);
    // If we saw no such code, we began to listen in the middle of it. The last key was then its end, and no digit.
    const endedCode = last?.hasHadCode === false && last.releasedAt <= hookedAt && hookedAt < at - durationMs;
    const gapMs = at - durationMs - (last?.releasedAt ?? -Infinity);
    const follows = !endedCode && gapMs <= TIMINGS.betweenDigitsOfRun;
    const goesOn = last?.begun && gapMs <= this.digitTimeoutMs;

    let keys = goesOn ? last.begun + key : key;
    let isInRun = goesOn
      ? last.isInRun
      : follows && (last?.begun ? isDigit(last.begun.at(-1)) : Boolean(last?.isInRun));
    for (; keys && !this.#beginsCode(keys); keys = keys.slice(1)) isInRun = isDigit(keys[0]);
    const command = this.#codes.get(keys);

    const resume = follows && isDigit(key) && !command ? last?.resume : undefined;
    if (resume) resume.digitsAfter++;
    const mayResume = command !== undefined && command !== 'pause' && !isInRun;
    // A whole code ends the run, so the same code again is taken at its word.
    this.#keypads.set(channel, {
      releasedAt: at,
      begun: command ? '' : keys,
      isInRun: isInRun && !command,
      resume: mayResume ? { at, digitsAfter: 0 } : resume,
      hasHadCode: command !== undefined || last?.hasHadCode === true,
    });
    const isFalse = resume?.digitsAfter === DIGITS_AFTER_FALSE_RESUME;
    return {
      command,
      isInRun,
      beginsCode: keys !== '' && !command,
      falseResumeAt: isFalse ? resume.at : undefined,
    };
  }

  forget(channel: string): void {
    this.#keypads.delete(channel);
  }

  #beginsCode(keys: string): boolean {
    return [...this.#codes.keys()].some((code) => code.startsWith(keys));
  }
}
