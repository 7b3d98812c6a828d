import { readdirSync, readFileSync } from 'node:fs';
import { cpus } from 'node:os';
import type { Installation } from './installation.js';

const TICKS_PER_SECOND = 100;
const MERGE_NICENESS = 19;

/** Fields 14 to 19 of proc_pid_stat(5). */
function stat(path: string) {
  const fields = readFileSync(`${path}/stat`, 'utf8').split(') ').at(-1).split(' ').map(Number);
  const [user, system, childrenUser, childrenSystem, , niceness] = fields.slice(11);
  return { own: user + system, children: childrenUser + childrenSystem, niceness };
}

function controllerTicks(pid: number): number {
  return readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => {
    try {
      const { own, niceness } = stat(`/proc/${pid}/task/${thread}`);
      return niceness === MERGE_NICENESS ? sum : sum + own;
    } catch (error) {
      // Only idle merge threads ever end.
      if (['ENOENT', 'ESRCH'].includes(error.code)) return sum;
      throw error;
    }
  }, 0);
}

function ticks({ pbx, app }: Installation) {
  const asterisk = stat(`/proc/${pbx.pid}`).own;
  if (!app) return { asterisk };
  const [controller, { own, children }] = [controllerTicks(app.pid), stat(`/proc/${app.pid}`)];
  return { asterisk, controller, merging: own + children - controller };
}

/** The function that it returns gives the CPU seconds used since. Merge threads are known by their priority. */
export function meterCpu(installation: Installation): () => ReturnType<typeof ticks> {
  const before = ticks(installation);
  return () => {
    const used = ticks(installation);
    for (const name of Object.keys(used)) used[name] = (used[name] - before[name]) / TICKS_PER_SECOND;
    return used;
  };
}

/** Resident memory, now or at its peak. */
export function megabytes(pid: number, field: 'VmRSS' | 'VmHWM' = 'VmRSS'): number {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  return (Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)[1]) * 1024) / 1e6;
}

/** The function that it returns gives the machine's idle time since, in percent. */
export function meterIdle(): () => number {
  const idleMs = () => cpus().reduce((sum, { times }) => sum + times.idle, 0) / cpus().length;
  const [before, since] = [idleMs(), performance.now()];
  return () => (100 * (idleMs() - before)) / (performance.now() - since);
}
