import type { Attempt } from '../../src/calls/model/attempts.js';
import type { Call } from '../../src/calls/call.js';
import { type Grouping, report } from '../../src/reports/statistics.js';
import type { CallFilter } from '../../src/db/calls/filter.js';
import { CallStore } from '../../src/db/calls/store.js';
import { aggregatesOf } from '../../src/reports/aggregates.js';
import type { Database } from '../../src/db/database.js';
import { someCall } from './spooled-call.js';

export type Create = () => Promise<() => Database>;

export const HOUR = 3_600_000;
export const iso = (at: number) => new Date(at).toISOString();

export function callWith(changes: Partial<Call>, ...attempts: Partial<Attempt>[]): Call {
  const [usual] = someCall({}, [['main', 200]]).attempts;
  return someCall({
    ...changes,
    attempts: attempts.map((each) => ({ ...usual, outcome: 'answered', ...each })),
  });
}

export const refused = (
  sipCode: number | null,
  outcome: Attempt['outcome'],
  pddMs: number | null = null,
) => ({
  sipCode,
  outcome,
  pddMs,
});

export const UNREACHABLE = { ...refused(null, 'failed'), cause: 'unreachable' } as const;

export async function holding(create: Create, calls: Call[]) {
  const database = (await create())();
  const store = new CallStore(database);
  await store.save('east', calls);
  const stats = (filter: CallFilter = {}, grouping?: Grouping, sliceRows = 3) =>
    report(aggregatesOf(database, filter, grouping, sliceRows), grouping);
  return { database, store, stats };
}

export function pausedCall(changes: Partial<Call>, ...pauses: [agent: string | null, ms: number][]): Call {
  const call = someCall(changes);
  const start = Date.parse(call.startedAt);
  call.recording.pauses = pauses.map(
    ([agent, ms]) =>
      ({ agent, startedAt: iso(start), endedAt: iso(start + ms) }) as Call['recording']['pauses'][number],
  );
  return call;
}
