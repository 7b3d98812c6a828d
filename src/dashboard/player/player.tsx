import { useState } from 'preact/hooks';
import { Pauses } from '../calls/pauses.js';
import { Redactions } from '../calls/redactions.js';
import { clock } from '../data/format.js';
import { useAction, useResource } from '../data/hooks.js';
import { useCan } from '../data/me.js';
import type { CallProps, TimeRange } from '../data/types.js';
import { Icon } from '../parts/icon.js';
import { Failure, Notice, Waiting } from '../parts/layout.js';
import { api, save } from '../data/api.js';
import { useAudio } from './audio.js';
import { PlaybackLink } from './playback-link.js';
import { Redact, RedactButton } from './redact.js';
import { Wave } from './wave.js';

/**
 * The browser streams the MP3 by ranges, and the waveform comes measured, so length costs nothing.
 * Key it by the MP3's hash, so that nothing of the old audio outlives a redaction.
 */
export function Player({ call, onChange }: CallProps) {
  const { id, recording } = call;
  const audio = useAudio(call);
  const { atMs, durationMs, isPlaying } = audio;
  const [selection, select] = useState<TimeRange>();
  const [isSharing, setSharing] = useState(false);
  const download = useAction();
  const canRedact = useCan('admin') && !call.hold;
  const waveform = useResource(id, async (signal) => {
    await audio.renewCookie();
    return api(signal).waveform(id);
  });

  return (
    <>
      {waveform.data ? (
        <>
          <audio {...audio.element} />
          {audio.isBroken && (
            <Notice
              tone="bad"
              title="The audio could not be played."
              action={<button onClick={() => void audio.recover()}>Try again</button>}
            />
          )}
          <Wave
            {...{ recording, audio }}
            waveform={waveform.data}
            {...(canRedact && { selection, onSelect: select })}
          />
          <div class="row transport">
            <button
              class="primary round"
              aria-label={isPlaying ? 'Stop playing' : 'Play'}
              onClick={audio.toggle}
            >
              <Icon name={isPlaying ? 'pause' : 'play'} />
            </button>
            <span class="time">
              {clock(atMs)} <span class="muted">/ {clock(durationMs)}</span>
            </span>
            <select aria-label="Speed" onChange={(event) => audio.setRate(Number(event.currentTarget.value))}>
              {[1, 1.5, 2].map((rate) => (
                <option key={rate} value={rate}>
                  {rate}×
                </option>
              ))}
            </select>
            <div class="row tools">
              {canRedact && <RedactButton {...{ call, atMs, selection }} onSelect={select} />}
              <button aria-expanded={isSharing} onClick={() => setSharing(!isSharing)}>
                <Icon name="link" /> Link
              </button>
              <button
                aria-label="Download"
                aria-disabled={download.isBusy}
                onClick={() => download.run(() => save(api().recording(id), `${id}.mp3`))}
              >
                <Icon name="download" /> {download.isBusy ? 'Downloading…' : 'Download'}
              </button>
            </div>
          </div>
          <Failure title="The recording was not downloaded." failure={download.failure} />
          {canRedact && selection && (
            <Redact {...{ call, onChange, selection }} onSelect={select} onHear={audio.play} />
          )}
          {isSharing && <PlaybackLink id={id} />}
        </>
      ) : (
        <Waiting {...waveform} />
      )}
      <Pauses pauses={recording.pauses} onPlay={waveform.data && audio.play} />
      <Redactions redactions={recording.redactions} />
    </>
  );
}
