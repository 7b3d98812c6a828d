import type { AuditCheckpoint } from '../audit/checkpoint.js';
import type { EventLog } from '../audit/event-log.js';
import { SERVICE } from '../audit/log.js';
import type { Database } from '../db/database.js';

export const WHY_SUSPENDED =
  'The database was restored or rebuilt, or is new to this host, so legal holds may be missing. Place them again, and run "callreel retention --resume".';

/**
 * A database that was restored or rebuilt may lack legal holds. So retention and SPOKEN_CARDS=redact wait until an admin
 * says that the holds are back. The state is in the audit log, where every host sees it, and in this host's checkpoint.
 */
export class RetentionSuspension {
  constructor(
    private readonly database: Database,
    private readonly eventLog: EventLog,
    private readonly checkpoint: AuditCheckpoint,
  ) {}

  async isInForce(): Promise<boolean> {
    const { checkpoint } = this;
    // In this order, since `noteNewLog` writes its entry before the checkpoint moves.
    return (await checkpoint.isLogNew()) || Boolean(await checkpoint.fault()) || this.#isInLog();
  }

  /** Call it before the checkpoint advances, after which nothing else would show that the log was new. */
  async noteNewLog(): Promise<void> {
    if (await this.checkpoint.isLogNew()) await this.begin(SERVICE);
  }

  async begin(actor: string): Promise<void> {
    if (!(await this.#isInLog())) await this.eventLog.note({ action: 'retention-suspend', actor });
  }

  /** Resolves to whether it was in force. */
  async end(actor: string): Promise<boolean> {
    if (!(await this.isInForce())) return false;
    // So that a crash before the last line leaves it in force.
    await this.begin(SERVICE);
    await this.checkpoint.reset();
    await this.eventLog.note({ action: 'retention-resume', actor });
    return true;
  }

  async #isInLog(): Promise<boolean> {
    const entries = (await this.database.ready()).selectFrom('audit').select(['action', 'seq']);
    const all = await entries.where('action', 'in', ['retention-suspend', 'retention-resume']).execute();
    // Sorted here, or PostgreSQL might walk the whole log backwards to find none.
    return all.sort((one, other) => one.seq - other.seq).at(-1)?.action === 'retention-suspend';
  }
}
