import { basename } from 'node:path';
import { isoTime } from '../calls/model/attempts.js';
import { type Call, describeCall } from '../calls/call.js';
import { idPrefixAt } from '../calls/model/record.js';
import type { CallContents } from './found-call.js';
import { isBorneOut } from './schemes.js';

/** In the place of a PBX's name. */
const IMPORT = 'import';

export const idOf = (startMs: number, digest: string) => `${idPrefixAt(startMs)}-${digest.slice(0, 16)}`;

/** Without a time that may be a phone number, by which retention would delete the call. */
export function withCheckedTime(contents: CallContents, modifiedMs: number): CallContents {
  const { startMs, ...details } = contents.details;
  const isDoubtful =
    contents.scheme === 'name-epoch' && startMs !== undefined && !isBorneOut({ startMs }, modifiedMs);
  return isDoubtful ? { ...contents, details } : contents;
}

/** A call as its files' names describe it. It has no attempts, and so no part in the statistics. */
export function importedCall(
  id: string,
  { scheme = '', details, files }: CallContents,
  startMs: number,
  durationMs: number,
): Call {
  const { from = '', to = '', agent, queue, uniqueid = '' } = details;
  const empty = describeCall({ id, facts: [], steps: [] });
  const hasTime = (details.startMs ?? details.localMs) !== undefined;
  return {
    ...empty,
    state: 'ended',
    // VICIdial is a dialler, and its names give only the customer's number.
    direction: details.direction ?? (scheme === 'vicidial' ? 'outbound' : 'inbound'),
    from: { number: from, name: '' },
    to: { number: to },
    startedAt: isoTime(startMs),
    answeredAt: isoTime(startMs),
    endedAt: isoTime(startMs + Math.round(durationMs)),
    agents: agent ? [agent] : [],
    queues: queue ? [queue] : [],
    pbx: { name: IMPORT, linkedid: '', uniqueids: uniqueid ? [uniqueid] : [], sipCallIds: [] },
    recording: { ...empty.recording, state: 'merging' },
    imported: {
      at: isoTime(Date.now()),
      scheme,
      files: files.map((path) => basename(path)),
      assumed: [
        ...(hasTime ? [] : (['startedAt'] as const)),
        ...(details.direction ? [] : (['direction'] as const)),
      ],
    },
  };
}
