import { useMemo } from 'preact/hooks';
import { CallreelError } from '../../client/error.js';
import { api, save } from '../data/api.js';
import { useAction, useResource } from '../data/hooks.js';
import { useRoute } from '../data/route.js';
import type { Call } from '../data/types.js';
import { Icon } from '../parts/icon.js';
import { Failure, Waiting } from '../parts/layout.js';
import { Lines } from './transcript-lines.js';

interface Props {
  call: Call;
  atMs: number;
  onPlay: (fromMs: number) => void;
}

/** A transcript does not say which of several agents spoke. */
function namesOf({ direction, from, to, agents }: Call) {
  const caller = from.name || from.number;
  const agent = agents.length > 1 ? '' : direction === 'outbound' ? caller : agents[0];
  return {
    outside: (direction === 'inbound' ? caller : to.number) || 'Outside party',
    inside: agent || 'Inside party',
  };
}

function noneIfMissing(error: unknown) {
  if (error instanceof CallreelError && error.code === 'transcript_absent') return { segments: null };
  throw error;
}

/** Reading is audited, so it is loaded once. A redaction makes a new player, and so a new one of these. */
function Loaded({ call, atMs, onPlay }: Props) {
  const { id } = call;
  const transcript = useResource(id, (signal) => api(signal).transcript(id).catch(noneIfMissing));
  const download = useAction();
  const { said } = useRoute().query;
  const names = useMemo(() => namesOf(call), [call]);
  const segments = transcript.data?.segments;
  if (segments === null) return <p class="muted">No transcript is kept of this call.</p>;
  if (segments?.length === 0) return <p class="muted">The speech server heard no words in this call.</p>;
  if (!segments) return <Waiting {...transcript} />;
  return (
    <section class="transcript" aria-label="Transcript">
      <Lines {...{ segments, names, said, atMs, onPlay }}>
        <h3>Transcript</h3>
        <button
          aria-label="Download the transcript"
          aria-disabled={download.isBusy}
          onClick={() => download.run(() => save(api().transcriptVtt(id), `${id}.vtt`))}
        >
          <Icon name="download" /> VTT
        </button>
      </Lines>
      <small>
        A speech model wrote this, so words may be wrong. Numbers of three or more digits are left out.
      </small>
      <Failure title="The transcript was not downloaded." failure={download.failure} />
    </section>
  );
}

export function Transcript(props: Props) {
  const { scan } = props.call.recording;
  return scan && scan.state !== 'waiting' && scan.state !== 'failed' ? <Loaded {...props} /> : null;
}
