import { setImmediate } from 'node:timers/promises';
import type { MergeSchedulerDeps } from './merge-scheduler.js';

/**
 * Ends the calls whose spool entries vanished while we were down, as a spool in memory does on a reboot.
 * They are not sealed: if the entries come back, the calls go on from there.
 */
export async function closeOrphans({ store, spool, queue, pbx, log }: MergeSchedulerDeps): Promise<void> {
  for (const id of await store.unfinalizedIds(pbx)) {
    // The spool is read synchronously, and a pause must not wait for a whole backlog of that.
    await setImmediate();
    if (spool.has(id) || (await queue.has(id))) continue;
    const call = (await store.get(id))?.call;
    if (!call || (call.state === 'ended' && call.recording.state !== 'merging')) continue;

    const failure = `the call is no longer in the spool ${spool.dir}`;
    log.error({ callId: id }, failure);
    await store.setOutcome(id, { state: 'failed', failure });
    if (call.state === 'ended') continue;
    const recording = { ...call.recording, state: 'merging', interrupted: true } as const;
    await store.save(pbx, [{ ...call, state: 'ended', endedAt: new Date().toISOString(), recording }]);
  }
}
