import { randomInt } from 'node:crypto';
import type { Call } from '../../calls/call.js';
import type { Db } from '../schema.js';

export const HOUR_MS = 3_600_000;

export const hourOf = (at: number) => Math.floor(at / HOUR_MS) * HOUR_MS;

/** Call it in the transaction that changes these calls' attempts. Statistics then read the attempts themselves. */
export async function markStale(tx: Db, calls: Call[]): Promise<void> {
  // In order, so that two transactions cannot wait for each other.
  const hours = [...new Set(calls.map(({ startedAt }) => hourOf(Date.parse(startedAt))))].sort(
    (a, b) => a - b,
  );
  if (hours.length === 0) return;
  const version = randomInt(2 ** 47);
  await tx
    .insertInto('stale_hours')
    .values(hours.map((hour) => ({ hour, version })))
    .onConflict((conflict) => conflict.column('hour').doUpdateSet({ version }))
    .execute();
}
