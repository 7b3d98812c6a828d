import { randomInt } from 'node:crypto';
import type { Call } from '../../calls/call.js';
import type { Db } from '../schema.js';
import { DAY_MS, HOUR_MS } from '../../lib/time.js';

/** An hour or a day of UTC. */
export interface Period {
  span: number;
  start: number;
}

export const startOf = (span: number, at: number) => Math.floor(at / span) * span;

/** In one order, so that two transactions cannot wait for each other. */
export const periodsOf = (calls: Call[]): Period[] =>
  [DAY_MS, HOUR_MS].flatMap((span) =>
    [...new Set(calls.map(({ startedAt }) => startOf(span, Date.parse(startedAt))))]
      .sort((a, b) => a - b)
      .map((start) => ({ span, start })),
  );

/** Call it in the transaction that changes these calls' attempts or figures. Statistics then read those themselves. */
export async function markStale(tx: Db, calls: Call[]): Promise<void> {
  if (calls.length === 0) return;
  const version = randomInt(2 ** 47);
  await tx
    .insertInto('stale_rollups')
    .values(periodsOf(calls).map((period) => ({ ...period, version })))
    .onConflict((conflict) => conflict.columns(['span', 'start']).doUpdateSet({ version }))
    .execute();
}
