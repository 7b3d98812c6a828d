import { sql } from 'kysely';
import type { EventLog } from '../audit/event-log.js';
import type { Call } from '../calls/call.js';
import type { Database } from '../db/database.js';
import { setLegalHolds } from '../db/calls/changes.js';
import { actionNow, changeCall } from './change-call.js';
import { RecordingError } from './errors.js';

const MAX_HOLDS = 100;

/** Pasted text has stray spaces, an accent can be written in two ways, and no database stores half a character. */
export const toMatter = (text: string) =>
  text
    .trim()
    .normalize()
    .replace(/\p{Cs}/gu, '\uFFFD');

/** A hold that names no matter cannot be told from any other. */
export const isHeldFor = ({ holds = [] }: Call, matter: string) =>
  holds.some((hold) => matter === '' || hold.matter === matter);

/** Legal holds, one for each matter, on a call in any state. A repeat changes nothing, and leaves no audit entry. */
export class LegalHolds {
  constructor(
    private readonly database: Database,
    private readonly eventLog: EventLog,
  ) {}

  hold(id: string, actor: string, reason: string, matter = toMatter(reason)): Promise<Call> {
    return changeCall(this.database, this.eventLog, id, async (tx, call) => {
      const { holds = [], recording } = call;
      if (isHeldFor(call, matter)) return undefined;
      if (holds.length >= MAX_HOLDS)
        throw new RecordingError(
          'too_many_holds',
          `The call ${id} has ${MAX_HOLDS} holds, which is the most.`,
        );
      await setLegalHolds(tx, id, [...holds, { matter, ...actionNow(actor, reason) }]);
      // The log must show that this audio was given up before the hold.
      const pending = recording.pendingRemoval && { pendingRemoval: true };
      return { action: 'hold', actor, detail: { matter, reason, ...pending } };
    });
  }

  /** The matter may be left out only if the call has no more than one. */
  release(id: string, actor: string, named?: string): Promise<Call> {
    return changeCall(this.database, this.eventLog, id, async (tx, { holds = [] }) => {
      if (named === undefined && holds.length > 1)
        throw new RecordingError(
          'several_holds',
          `The call is held for ${holds.length} matters: name one with "matter".`,
        );
      const matter = named ?? holds[0]?.matter;
      const others = holds.filter((hold) => hold.matter !== matter);
      if (others.length === holds.length) return undefined;
      await setLegalHolds(tx, id, others);
      return { action: 'release', actor, detail: { matter } };
    });
  }

  /** Each matter for which a call is held, by name. */
  async matters(): Promise<{ matter: string; calls: number }[]> {
    const holds = (await this.database.reader()).selectFrom('holds');
    return holds
      .select(['matter', sql<number>`count(*)`.as('calls')])
      .groupBy('matter')
      .orderBy('matter')
      .execute();
  }
}
