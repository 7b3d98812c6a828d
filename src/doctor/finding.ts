import { setTimeout as sleep } from 'node:timers/promises';
import { reasonOf } from '../lib/error-throttle.js';

/** Only a fault fails the run. */
export type Status = 'ok' | 'advice' | 'unchecked' | 'fault';

export interface Verdict {
  status: Status;
  message: string;
  remedy?: string;
}

export type Finding = Verdict & { check: string };

export const ok = (message: string): Verdict => ({ status: 'ok', message });
export const advice = (message: string, remedy: string): Verdict => ({ status: 'advice', message, remedy });
export const fault = (message: string, remedy: string): Verdict => ({ status: 'fault', message, remedy });
export const unchecked = (message: string, remedy?: string): Verdict => ({
  status: 'unchecked',
  message,
  remedy,
});

export const orElse = (verdicts: Verdict[], fine: string) => (verdicts.length > 0 ? verdicts : [ok(fine)]);

/** For a list that cannot be had: says so among `verdicts`, and lets the rest of the check stand. */
export const notedIn = (verdicts: Verdict[]) => (error: unknown) => {
  verdicts.push(unchecked(why(error)));
  return [];
};

/** fetch keeps the real reason in `cause`. */
export const why = (error: unknown): string =>
  error instanceof TypeError && error.cause ? reasonOf(error.cause) : reasonOf(error);

export async function within<Result>(ms: number, work: Promise<Result>): Promise<Result> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`no answer within ${ms / 1000} s`)), ms);
  });
  try {
    return await Promise.race([work, late]);
  } finally {
    clearTimeout(timer);
  }
}

/** The probe's first value that is not false. */
export async function until<Value>(what: string, ms: number, probe: () => Promise<Value | false>) {
  for (const end = performance.now() + ms; performance.now() < end;) {
    const value = await probe();
    if (value !== false) return value;
    await sleep(50);
  }
  throw new Error(`waited ${ms / 1000} s in vain for ${what}`);
}
