import { setTimeout as sleep } from 'node:timers/promises';
import { type Period, countScans, reasonToWait } from '../db/calls/scans.js';
import type { Database } from '../db/database.js';
import { HEARTBEAT_MS, heartbeats } from './heartbeat.js';

export interface ScanProgress {
  waiting: number;
  /** Why an attempt at one of them failed. */
  reason?: string;
}

const POLL_MS = 500;
/** Counting a million takes a while, and the scans need the database too. */
const REST_PER_MS = 10;
/** A dead worker's job is taken over within this time. */
const SILENCE_MS = 4 * HEARTBEAT_MS;

/** Ends when none of the period's scans waits, when nothing has been scanning for a while, or at the signal. */
export async function* followScans(
  database: Database,
  period: Period,
  signal: AbortSignal,
  silenceMs = SILENCE_MS,
): AsyncGenerator<ScanProgress> {
  for (let last = { beats: NaN, at: 0 }; !signal.aborted;) {
    const now = performance.now();
    const beats = await heartbeats(database);
    if (beats !== last.beats) last = { beats, at: now };
    const waiting = await countScans(database, 'waiting', period);
    const restMs = Math.max(POLL_MS, REST_PER_MS * (performance.now() - now));
    yield { waiting, reason: await reasonToWait(database, period) };
    if (waiting === 0 || now - last.at > silenceMs) return;
    await sleep(restMs, undefined, { signal }).catch(() => undefined);
  }
}
