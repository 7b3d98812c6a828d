import { conditionsOf, type Sources } from '../../src/alerts/conditions.js';
import { AlertMonitor } from '../../src/alerts/monitor.js';
import { Trunks, patternOf } from '../../src/calls/model/trunks.js';
import type { Status } from '../../src/monitoring/status.js';
import { recordingLog } from '../store/fixtures.js';
import { START } from '../store/spooled-call.js';

export const ROOMY = { freeBytes: 50e9, totalBytes: 100e9 };

/** The monitor of a sound PBX that has just started, with a status, a clock and trunks that the test changes. */
export function monitored(sources: Pick<Sources, 'database'> & Partial<Sources>, pbxName?: string) {
  const site = {
    now: START,
    trunks: [] as string[],
    status: {
      ...{ ari: true, ami: true, reconciled: true, store: true, queue: true, checkingTrunks: true },
      ...{ merge: { waiting: 0, failed: 0, oldestMs: null }, spool: ROOMY, data: ROOMY, storage: null },
    } as Status,
    /** A round so much later, with these changes to the status. */
    after(ms: number, changes: Partial<Status> = {}) {
      site.now += ms;
      site.status = { ...site.status, ...changes };
      return monitor.check();
    },
  };
  const monitor = new AlertMonitor({
    conditions: conditionsOf({
      pbx: 'east',
      pendingDeletes: { backlog: async () => ({ count: 0, oldest: null }) },
      trunks: () => new Trunks(patternOf(site.trunks)),
      isRetentionSuspended: async () => false,
      ...sources,
    }),
    readStatus: async () => site.status,
    now: () => site.now,
    pbxName,
    log: recordingLog(),
  });
  return site;
}
