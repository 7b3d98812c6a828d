import type { EventLog } from '../audit/event-log.js';
import type { Call } from '../calls/call.js';
import type { Database } from '../db/database.js';
import { MAX_TAGS } from '../calls/model/record.js';
import { changeCall } from './change-call.js';
import { RecordingError } from './errors.js';

/** Tags, on a call in any state. A repeat changes nothing, and leaves no audit entry. */
export class Tags {
  constructor(
    private readonly database: Database,
    private readonly eventLog: EventLog,
  ) {}

  tag(id: string, actor: string, tag: string): Promise<Call> {
    return changeCall(this.database, this.eventLog, id, async (tx, { tags = [] }) => {
      if (tags.includes(tag)) return undefined;
      if (tags.length >= MAX_TAGS)
        throw new RecordingError('too_many_tags', `A call has at most ${MAX_TAGS} tags.`);
      await tx.insertInto('tags').values({ call_id: id, tag }).execute();
      return { action: 'tag', actor, detail: { tag } };
    });
  }

  untag(id: string, actor: string, tag: string): Promise<Call> {
    return changeCall(this.database, this.eventLog, id, async (tx, { tags = [] }) => {
      if (!tags.includes(tag)) return undefined;
      await tx.deleteFrom('tags').where('call_id', '=', id).where('tag', '=', tag).execute();
      return { action: 'untag', actor, detail: { tag } };
    });
  }
}
