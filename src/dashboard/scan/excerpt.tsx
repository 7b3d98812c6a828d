import { useEffect } from 'preact/hooks';
import { useResource } from '../data/hooks.js';
import type { Call, TimeRange } from '../data/types.js';
import { Failure } from '../parts/layout.js';
import { useAudio } from '../player/audio.js';

interface Props {
  call: Call;
  range: TimeRange;
  onEnd: () => void;
}

/** Plays one time range, with no controls. Removing it stops the sound. */
export function Excerpt({ call, range, onEnd }: Props) {
  const audio = useAudio(call);
  const cookie = useResource(call.id, (signal) => audio.renewCookie(signal).then(() => true));
  useEffect(() => {
    if (cookie.data) audio.play(range.fromMs, range.toMs);
  }, [cookie.data]);
  return (
    <>
      <audio {...audio.element} onPause={({ currentTarget }) => currentTarget.error ?? onEnd()} />
      <Failure
        title="The audio could not be played."
        failure={audio.isBroken ? 'Stop it, and try again.' : cookie.error}
      />
    </>
  );
}
