import type { EventLog } from '../audit/event-log.js';
import type { Call } from '../calls/call.js';
import type { Database } from '../db/database.js';
import { setLegalHold } from '../db/calls/changes.js';
import { actionNow, changeCall } from './change-call.js';

/** Legal holds, on a call in any state. A repeat changes nothing, and leaves no audit entry. */
export class LegalHolds {
  constructor(
    private readonly database: Database,
    private readonly eventLog: EventLog,
  ) {}

  hold(id: string, actor: string, reason: string): Promise<Call> {
    return changeCall(this.database, this.eventLog, id, async (tx, { hold }) => {
      if (hold) return undefined;
      await setLegalHold(tx, id, actionNow(actor, reason));
      return { action: 'hold', actor, detail: { reason } };
    });
  }

  release(id: string, actor: string): Promise<Call> {
    return changeCall(this.database, this.eventLog, id, async (tx, { hold }) => {
      if (!hold) return undefined;
      await setLegalHold(tx, id, null);
      return { action: 'release', actor };
    });
  }
}
