import type { Call } from '../data/types.js';
import { Notice } from './layout.js';

function titleOf({ state, recording }: Call): string {
  if (recording.state === 'absent' && state === 'live') return 'This call is not being recorded.';
  if (recording.state === 'absent') return 'This call was answered, and was not recorded.';
  return 'Nothing recorded this call when it was answered.';
}

/** Says that a call was missed, and which line of the dialplan to fix. */
export function MissedNotice({ call }: { call: Call }) {
  const { missed, missedAt: line, suspect } = call.recording;
  if (!missed) return null;
  return (
    <Notice tone="bad" title={titleOf(call)}>
      {line ? (
        <>
          It was connected by <code>{line.application}</code> in the context <code>{line.context}</code>,
          extension <code>{line.extension}</code>, priority {line.priority}.{' '}
          {/^(Dial|Queue)$/i.test(line.application) ? (
            <>
              That line needs the options <code>B(callreel-dial^s^1)b(callreel-leg^s^1)</code>.
            </>
          ) : (
            <>
              Run <code>callreel-inbound</code> or <code>callreel-outbound</code> before that line.
            </>
          )}
        </>
      ) : (
        !suspect && (
          <>
            Run <code>callreel doctor</code> to list the lines of the dialplan that lack callreel’s routines.
          </>
        )
      )}
    </Notice>
  );
}
