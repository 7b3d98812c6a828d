import { moment } from '../data/format.js';
import { useAction } from '../data/hooks.js';
import { useCan, useMe } from '../data/me.js';
import { canHear } from '../data/scans.js';
import type { Call, CallProps } from '../data/types.js';
import { isExcluded, RecordingBadge } from '../parts/badges.js';
import { Card, Empty, Lacking, Notice } from '../parts/layout.js';
import { MissedNotice } from '../parts/missed.js';
import { Player } from '../player/player.js';
import { CallFindings, ScanNotice } from '../scan/scan-state.js';
import { api } from '../data/api.js';
import { Notes } from './notes.js';
import { Pauses } from './pauses.js';
import { Redactions } from './redactions.js';

const NOT_YET = ['The call is still going on', 'Its recording can be heard once it has ended.'] as const;
const WHY_NO_PLAYER = {
  waiting: NOT_YET,
  recording: NOT_YET,
  paused: NOT_YET,
  stopped: NOT_YET,
  merging: ['The MP3 is being made', 'The player appears here when it is ready.'],
  absent: ['This call has no audio', 'It was not answered, or nothing was recorded before it ended.'],
  failed: ['There is no MP3 yet', 'The audio is kept, and the merge is tried again by itself.'],
  deleted: ['The recording was deleted', 'The facts of the call are kept.'],
} as const;

function whyNoPlayer(call: Call, state: keyof typeof WHY_NO_PLAYER): readonly [string, string] {
  if (state === 'absent' && call.recording.missed)
    return ['This call has no recording', 'No rule or setting left it out.'];
  if (isExcluded(call))
    return [
      'This call is excluded from recording',
      'A rule or a setting says that it is not to be recorded.',
    ];
  return WHY_NO_PLAYER[state];
}

export function Recording({ call, onChange }: CallProps) {
  const { state, pauses, redactions, interrupted, suspect, failure, deletion, sha256 } = call.recording;
  const { pendingRemoval, scan } = call.recording;
  const me = useMe();
  const [canListen, canRetry] = [useCan('listen'), useCan('admin')];
  const retrying = useAction();
  const retry = () => retrying.run(async () => onChange(await api().retry(call.id)));

  return (
    <Card title="Recording" aside={call.state === 'ended' && <RecordingBadge call={call} />}>
      {call.state === 'ended' && <MissedNotice call={call} />}
      {state === 'failed' && (
        <Notice
          tone="bad"
          title="The merge failed."
          action={canRetry && <button onClick={retry}>Retry now</button>}
        >
          {failure} {retrying.failure}
        </Notice>
      )}
      {pendingRemoval && (
        <Notice tone="bad" title="Removal is pending.">
          Audio that was deleted or redacted is still stored, and callreel keeps trying:{' '}
          {pendingRemoval.reason}.
        </Notice>
      )}
      {interrupted && (
        <Notice tone="warn" title="Asterisk stopped during this call.">
          The recording holds what had reached the disk.
        </Notice>
      )}
      {suspect && (
        <Notice tone="warn" title="Audio may be missing:">
          {suspect}
        </Notice>
      )}
      {state === 'ready' && scan && <ScanNotice scan={scan} />}
      {state === 'ready' && canHear(me, call) ? (
        <Player key={sha256} call={call} onChange={onChange} />
      ) : (
        <>
          {state === 'ready' ? (
            <>
              {canListen ? (
                <Lacking scope="admin" to="play a flagged recording" />
              ) : (
                <Lacking scope="listen" to="play recordings" />
              )}
              <CallFindings {...{ call, onChange }} />
            </>
          ) : (
            <Empty
              icon={deletion ? 'delete' : 'live'}
              title={pendingRemoval ? 'The recording is being deleted' : whyNoPlayer(call, state)[0]}
            >
              {deletion &&
                `By ${deletion.actor} on ${moment(deletion.at)}${deletion.reason && ` (${deletion.reason})`}. `}
              {whyNoPlayer(call, state)[1]}
            </Empty>
          )}
          <Pauses pauses={pauses} />
          <Redactions redactions={redactions} />
          <Notes call={call} />
        </>
      )}
    </Card>
  );
}
