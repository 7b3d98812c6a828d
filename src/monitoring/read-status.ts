import type { CallControl } from '../calls/control.js';
import type { Backlogs } from './backlogs.js';
import { Disk, type Disks } from './disks.js';
import type { HealthCheck } from './health.js';
import type { ScanStatus, Status, Workload } from './status.js';

interface StatusDeps {
  persister: { workload(): Workload };
  backlogs: Backlogs;
  /** Given while scanning is on. */
  scanCounter?: { status: ScanStatus | null };
  spool: { dir: string };
  disks: Disks;
  control: CallControl;
  settings: { trunks?: string[] };
  rulesProblem: () => string | null;
}

/** The function that it returns answers in time whatever hangs, and needs no database. */
export function statusReader(deps: StatusDeps, checkHealth: HealthCheck): () => Promise<Status> {
  const { persister, backlogs, disks, control, settings } = deps;
  const spoolDisk = new Disk(deps.spool.dir);
  return async () => {
    const [checks, spool, data, storage = null] = await Promise.all([
      checkHealth(),
      spoolDisk.space(),
      disks.data.space(),
      disks.storage?.space(),
    ]);
    return {
      ...checks,
      ...persister.workload(),
      ...backlogs.status(),
      scanning: Boolean(deps.scanCounter),
      scans: deps.scanCounter?.status ?? null,
      checkingTrunks:
        control.checkingTrunksSince() < Infinity || (settings.trunks?.length === 0 ? null : false),
      rulesProblem: deps.rulesProblem(),
      spool,
      data,
      storage,
    };
  };
}
