import { join } from 'node:path';
import type { Spool } from '../../asterisk/spool.js';
import { endOf, legsOf } from '../../calls/legs.js';
import { timeline } from '../../calls/timeline.js';
import { blame } from '../errors.js';
import type { Piece } from '../plan.js';
import type { CallContents, FoundCall } from './found-call.js';

/** A call in callreel's own spool. One that has not ended is merged as far as it goes: the PBX may have died. */
export function spoolCall(spool: Spool, id: string): FoundCall {
  const origin = join(spool.dir, `${id}.journal`);
  const read = () => {
    try {
      return contentsOf(spool, id);
    } catch (error) {
      throw blame('read', origin, error);
    }
  };
  return { name: id, origin, read };
}

function contentsOf(spool: Spool, id: string): CallContents {
  const record = spool.read(id);
  const files: string[] = [];
  const pieces = timeline(record).flatMap((piece): Piece[] => {
    if (piece.kind === 'pause') return [{ kind: 'pause', durationMs: piece.durationMs }];
    const legs = spool.segmentFiles(id, piece.step);
    files.push(...Object.values(legs ?? {}));
    return legs ? [{ kind: 'segment', ...legs }] : [];
  });
  return { pieces, files, startMs: record.steps[0]?.at, live: endOf(legsOf(record)) === null };
}
