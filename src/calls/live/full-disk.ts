import type { Log } from '../../lib/log.js';
import type { StepRequest } from '../model/record.js';
import type { LiveCall } from './live-call.js';
import type { CallSpool } from './ports.js';

/** The requests whose steps a full spool has refused. A pause holds all the same, and is written when there is room. */
export class FullDisk {
  /** `write` claims the step for a request that is late, and throws if the spool refuses it. */
  constructor(
    private readonly call: LiveCall,
    private readonly spool: CallSpool,
    private readonly log: Log,
    private readonly write: (request: StepRequest) => unknown,
  ) {}

  keep(request: StepRequest): void {
    this.call.unsavedRequests = [...this.call.unsavedRequests, request];
  }

  /** Returns the number of the step before which every recorder must stop. */
  pauseAllTheSame(request: StepRequest, error: unknown): number {
    this.log.error({ callId: this.call.id, err: error }, 'cannot write to the spool; pausing all the same');
    this.keep(request);
    const number = this.call.steps().length + 1;
    succeeds(() => this.spool.claimEmpty(this.call.id, number));
    return number;
  }

  /** False while the spool still refuses them. */
  saveRequests(): boolean {
    for (const request of this.call.unsavedRequests) {
      if (!succeeds(() => this.write(request))) return false;
      this.call.steps();
      this.call.unsavedRequests = this.call.unsavedRequests.filter((each) => each !== request);
    }
    return true;
  }
}

/** Whether a write to the spool went through. */
export function succeeds(write: () => unknown): boolean {
  try {
    write();
    return true;
  } catch {
    return false;
  }
}
