import { useState } from 'preact/hooks';
import { explain, request } from '../data/api.js';
import type { Call } from '../data/types.js';
import { RecordingBadge } from '../parts/badges.js';
import { Card, Empty, Notice } from '../parts/layout.js';
import { Pauses } from './pauses.js';
import { Player } from './player.js';

const NOT_YET = ['The call is still going on', 'Its recording can be heard once it has ended.'] as const;
const WHY_NO_PLAYER = {
  recording: NOT_YET,
  paused: NOT_YET,
  stopped: NOT_YET,
  merging: ['The MP3 is being made', 'The player appears here when it is ready.'],
  absent: ['This call has no audio', 'It was not answered, or nothing was recorded before it ended.'],
  failed: ['There is no MP3 yet', 'The audio is kept, and the merge is tried again by itself.'],
  deleted: ['The recording was deleted', 'The facts of the call are kept.'],
} as const;

export function Recording({ call, onChange }: { call: Call; onChange: (call: Call) => void }) {
  const { state, pauses, interrupted, suspect, failure } = call.recording;
  const [retryFailure, setRetryFailure] = useState('');
  const retry = () =>
    void request(`calls/${call.id}/retry`, { method: 'POST' })
      .then(async (response) => onChange((await response.json()) as Call))
      .catch((error: unknown) => setRetryFailure(explain(error)));

  return (
    <Card title="Recording" aside={call.state === 'ended' && <RecordingBadge call={call} />}>
      {state === 'failed' && (
        <Notice tone="bad" title="The merge failed." action={<button onClick={retry}>Retry now</button>}>
          {failure} {retryFailure}
        </Notice>
      )}
      {interrupted && (
        <Notice tone="warn" title="Asterisk stopped during this call.">
          The recording holds what had reached the disk.
        </Notice>
      )}
      {suspect && (
        <Notice tone="warn" title="A voice may be missing:">
          {suspect}
        </Notice>
      )}
      {state === 'ready' ? (
        <Player call={call} />
      ) : (
        <>
          <Empty icon="live" title={WHY_NO_PLAYER[state][0]}>
            {WHY_NO_PLAYER[state][1]}
          </Empty>
          <Pauses pauses={pauses} />
        </>
      )}
    </Card>
  );
}
