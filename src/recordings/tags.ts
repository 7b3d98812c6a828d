import type { EventLog } from '../audit/event-log.js';
import type { Call } from '../calls/call.js';
import type { Database } from '../db/database.js';
import { MAX_TAGS } from '../calls/model/record.js';
import { includesTag } from '../calls/model/tags.js';
import { changeCall } from './change-call.js';
import { RecordingError } from './errors.js';

/** Is shown the call and the tags that it would have, under the call's lock. It throws to refuse the change. */
export type TagCheck = (call: Call, tags: string[]) => void;

/** Tags, on a call in any state. A repeat changes nothing, and leaves no audit entry. */
export class Tags {
  constructor(
    private readonly database: Database,
    private readonly eventLog: EventLog,
  ) {}

  tag(id: string, actor: string, tag: string, check?: TagCheck): Promise<Call> {
    return changeCall(this.database, this.eventLog, id, async (tx, call) => {
      const { tags = [] } = call;
      if (includesTag(tags, tag)) return undefined;
      if (tags.length >= MAX_TAGS)
        throw new RecordingError('too_many_tags', `A call has at most ${MAX_TAGS} tags.`);
      check?.(call, [...tags, tag]);
      await tx.insertInto('tags').values({ call_id: id, tag }).execute();
      return { action: 'tag', actor, detail: { tag } };
    });
  }

  untag(id: string, actor: string, typed: string, check?: TagCheck): Promise<Call> {
    return changeCall(this.database, this.eventLog, id, async (tx, call) => {
      const { tags = [] } = call;
      const tag = tags.find((each) => includesTag([typed], each));
      if (!tag) return undefined;
      check?.(
        call,
        tags.filter((each) => each !== tag),
      );
      await tx.deleteFrom('tags').where('call_id', '=', id).where('tag', '=', tag).execute();
      return { action: 'untag', actor, detail: { tag } };
    });
  }
}
