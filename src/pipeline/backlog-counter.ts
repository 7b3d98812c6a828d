import type { Call, Recording } from '../calls/call.js';
import type { Workload } from '../monitoring/status.js';

/** The calls that are live or wait for their MP3. It is kept in memory, and so outlasts a lost database. */
export class BacklogCounter {
  readonly #calls = new Map<string, { state: Recording['state']; endedAt: number | null }>();

  /** Takes the PBX's view of a call, which knows nothing of merges. */
  enter({ id, recording, endedAt }: Call): void {
    const known = this.#calls.get(id);
    if (endedAt && known?.endedAt) return;
    this.#calls.set(id, { state: recording.state, endedAt: endedAt ? Date.parse(endedAt) : null });
  }

  /** Undefined for a live call, which can be `absent` too. */
  mergeStateOf(id: string): Recording['state'] | undefined {
    const known = this.#calls.get(id);
    return known?.endedAt ? known.state : undefined;
  }

  setMergeState(id: string, state: Recording['state']): void {
    const known = this.#calls.get(id);
    if (known?.endedAt) known.state = state;
  }

  leave(id: string): void {
    this.#calls.delete(id);
  }

  workload(now = Date.now()): Workload {
    const merge: Workload['merge'] = { waiting: 0, failed: 0, oldestMs: null };
    const workload = { liveCalls: 0, pausedCalls: 0, merge };
    for (const { state, endedAt } of this.#calls.values()) {
      if (state === 'paused') workload.pausedCalls++;
      if (endedAt === null) workload.liveCalls++;
      else if (state === 'merging' || state === 'failed') {
        merge[state === 'failed' ? 'failed' : 'waiting']++;
        merge.oldestMs = Math.max(merge.oldestMs ?? 0, now - endedAt);
      }
    }
    return workload;
  }
}
