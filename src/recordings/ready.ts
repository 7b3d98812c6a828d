import type { Ready, StoredCall } from '../db/calls/rows.js';
import { RecordingError } from './errors.js';

/** What is known of the call's MP3. Throws the reason if it has none. */
export function readyOf({ call: { state, recording }, outcome }: StoredCall): Ready {
  if (recording.state === 'ready' && outcome?.state === 'ready') return outcome;
  if (state === 'ended' && recording.state === 'absent')
    throw new RecordingError('recording_absent', 'The call had no audio.');
  if (recording.state === 'deleted')
    throw new RecordingError('recording_deleted', 'The recording was deleted.');
  throw new RecordingError('recording_not_ready', `The recording is ${recording.state}.`);
}

export function requireSigned({ call, isSigned }: StoredCall): void {
  if (isSigned) return;
  const why = `The recording is ${call.recording.state}, and its PBX still has its segments: ask again later.`;
  throw new RecordingError('recording_not_ready', why);
}
