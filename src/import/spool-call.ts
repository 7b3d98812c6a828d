import { join } from 'node:path';
import { type Spool, filesOf } from '../spool/spool.js';
import { endOf } from '../calls/model/legs.js';
import { wrapFileError } from '../lib/errors.js';
import type { CallContents, FoundCall } from './found-call.js';

/** A call in callreel's own spool. One that has not ended is merged as far as it goes: the PBX may have died. */
export function spoolCall(spool: Spool, id: string): FoundCall {
  const origin = join(spool.dir, `${id}.journal`);
  const read = () => {
    try {
      return contentsOf(spool, id);
    } catch (error) {
      throw wrapFileError('read', origin, error);
    }
  };
  return { name: id, origin, read };
}

function contentsOf(spool: Spool, id: string): CallContents {
  const record = spool.read(id);
  const pieces = spool.editList(record);
  return {
    pieces,
    files: filesOf(pieces),
    details: { startMs: record.steps[0]?.at },
    live: endOf(record) === null,
  };
}
