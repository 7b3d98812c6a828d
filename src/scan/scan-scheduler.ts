import type { EventLog } from '../audit/event-log.js';
import type { TranscriptPolicy } from '../calls/model/scan.js';
import { dueScans, unannouncedIds } from '../db/calls/scans.js';
import type { Database } from '../db/database.js';
import type { JobQueue } from '../queue/queue.js';
import { announceScan } from '../recordings/announce-scan.js';
import { type ScanJob, scanJobId } from './scan-job.js';

export interface ScanSchedulerDeps {
  database: Database;
  queue: JobQueue;
  pbx: string;
  transcripts: TranscriptPolicy;
}

/** How many jobs are queued or running. A new call waits behind no more of the backlog than this. */
export const QUEUED = { new: 16, backlog: 4 };
const ANNOUNCED_AT_ONCE = 25;

/** Makes sure that the next scans have their jobs. A scan stays among them until it is over, so a lost job is added again. */
export async function queueNextScans({
  database,
  queue,
  pbx,
  transcripts,
}: ScanSchedulerDeps): Promise<void> {
  const due = await dueScans(database, false, QUEUED.new);
  if (due.length < QUEUED.backlog) due.push(...(await dueScans(database, true, QUEUED.backlog - due.length)));
  for (const row of due) {
    // Another PBX's call goes by that PBX's setting.
    const policy = row.pbx === pbx ? transcripts : (row.scan_transcripts ?? transcripts);
    const job: ScanJob = { callId: row.id, transcripts: policy };
    if (!(await queue.has(scanJobId(row.id)))) await queue.add(scanJobId(row.id), JSON.stringify(job));
  }
}

/** For the scans that remote workers have finished. Resolves to whether there may be more. */
export async function announceSome(database: Database, eventLog: EventLog): Promise<boolean> {
  const ids = await unannouncedIds(database, ANNOUNCED_AT_ONCE);
  const db = await database.ready();
  for (const id of ids) await db.transaction().execute((tx) => announceScan(tx, eventLog, id));
  return ids.length === ANNOUNCED_AT_ONCE;
}
