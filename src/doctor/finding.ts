import { setTimeout as sleep } from 'node:timers/promises';
import { reasonOf } from '../lib/errors.js';

/** Only a fault fails the run. */
export type Status = 'ok' | 'advice' | 'unchecked' | 'fault';

/** Text that holds on any PBX, or the result of `unlessFreePbx`. */
export type Remedy = string | { unlessFreePbx: string };

/** Marks a remedy that changes Asterisk's files or their modes. FreePBX would undo that, so it gets another. */
export const unlessFreePbx = (text: string): Remedy => ({ unlessFreePbx: text });

export interface Verdict {
  status: Status;
  message: string;
  remedy?: Remedy;
}

export type Finding = Omit<Verdict, 'remedy'> & { check: string; remedy?: string };

export const ok = (message: string): Verdict => ({ status: 'ok', message });
export const advice = (message: string, remedy: Remedy): Verdict => ({ status: 'advice', message, remedy });
export const fault = (message: string, remedy: Remedy): Verdict => ({ status: 'fault', message, remedy });
export const unchecked = (message: string, remedy?: Remedy): Verdict => ({
  status: 'unchecked',
  message,
  remedy,
});

export const orElse = (verdicts: Verdict[], fine: string) => (verdicts.length > 0 ? verdicts : [ok(fine)]);

/** For a list that cannot be had: says so among `verdicts`, and lets the rest of the check stand. */
export const notedIn = (verdicts: Verdict[]) => (error: unknown) => {
  verdicts.push(unchecked(reasonOf(error)));
  return [];
};

/** The probe's first value that is not false. */
export async function until<Value>(what: string, ms: number, probe: () => Promise<Value | false>) {
  for (const end = performance.now() + ms; performance.now() < end;) {
    const value = await probe();
    if (value !== false) return value;
    await sleep(50);
  }
  throw new Error(`waited ${ms / 1000} s in vain for ${what}`);
}
