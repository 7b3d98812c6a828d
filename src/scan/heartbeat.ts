import type { Database } from '../db/database.js';

// Tells `callreel scan` a long scan from one that nobody has taken. It is a count, since hosts' clocks differ.

export const HEARTBEAT_MS = 5000;

export async function withHeartbeat<Result>(
  database: Database,
  work: () => Promise<Result>,
): Promise<Result> {
  const db = await database.ready();
  const beat = () =>
    db
      .updateTable('scan_heartbeat')
      .set((eb) => ({ beats: eb('beats', '+', 1) }))
      .execute();
  await beat();
  // A database that is down is reported when the result is to be stored.
  const timer = setInterval(() => void beat().catch(() => undefined), HEARTBEAT_MS);
  return work().finally(() => clearInterval(timer));
}

export async function heartbeats(database: Database): Promise<number> {
  const db = await database.ready();
  return (await db.selectFrom('scan_heartbeat').select('beats').executeTakeFirstOrThrow()).beats;
}
