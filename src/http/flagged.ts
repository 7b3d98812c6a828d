import { type Identity, hasScopeFor } from '../auth/visibility.js';
import type { Call } from '../calls/call.js';
import { isRestricted } from '../calls/model/scan.js';
import type { StoredCall } from '../db/calls/rows.js';
import { RecordingError, recordingFlagged } from '../recordings/errors.js';
import { readyOf } from '../recordings/ready.js';
import type { Audio } from '../recordings/read.js';
import { type ApiDeps, findCall } from './deps.js';
import { or503 } from './problem.js';
import type { Route } from './route.js';

/** How often a download looks at its call again. A client that reads on after a stall is checked at once. */
export const RECHECK_MS = 100;

// Until a flagged recording is reviewed, only an admin of its call may hear it.

export function requireAudible(identity: Identity, call: Call): void {
  if (isRestricted(call) && !hasScopeFor(identity, 'admin', call)) throw recordingFlagged();
}

/** Every request passes through this, so a new route that needs `listen` for a call is closed with no code of its own. */
export async function guardFlagged(deps: ApiDeps, route: Route, identity: Identity, callId: string) {
  if (callId && [route.scope, ...(route.alsoNeeds ?? [])].includes('listen'))
    requireAudible(identity, (await findCall(deps, callId)).call);
}

/** The MP3, to send to a client. A download that is under way breaks off once the call is flagged or its audio changes. */
export async function openForClient(deps: ApiDeps, identity: Identity, stored: StoredCall): Promise<Audio> {
  const { id, recording } = stored.call;
  requireAudible(identity, stored.call);
  const audio = await or503('storage', deps.recordingReader.open(id, readyOf(stored)));
  async function check() {
    const now = (await or503('store', deps.store.get(id)))?.call;
    // Otherwise a quick redaction would lift the flag for a download of the old MP3.
    if (now?.recording.sha256 !== recording.sha256)
      throw new RecordingError('recording_not_ready', 'The recording has changed: ask again.');
    requireAudible(identity, now);
  }
  async function* whileAudible(bytes: AsyncIterable<Buffer>) {
    let checkedAt = -Infinity;
    for await (const chunk of bytes) {
      if (performance.now() - checkedAt >= RECHECK_MS) {
        await check();
        checkedAt = performance.now();
      }
      yield chunk;
    }
  }
  return { size: audio.size, read: async (range) => whileAudible(await audio.read(range)) };
}
