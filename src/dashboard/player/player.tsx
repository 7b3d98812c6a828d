import { useEffect, useMemo, useState } from 'preact/hooks';
import { isRestricted } from '../../calls/model/scan.js';
import { Notes, useNotes } from '../calls/notes.js';
import { Pauses } from '../calls/pauses.js';
import { Redactions } from '../calls/redactions.js';
import { clock } from '../data/format.js';
import { useAction, useResource } from '../data/hooks.js';
import { useCan } from '../data/me.js';
import type { CallProps, TimeRange } from '../data/types.js';
import { Icon } from '../parts/icon.js';
import { Failure, Notice, Waiting } from '../parts/layout.js';
import { api, save } from '../data/api.js';
import { CallFindings } from '../scan/scan-state.js';
import { Transcript } from '../scan/transcript.js';
import { useAudio } from './audio.js';
import { Options } from './options.js';
import { PlaybackLink } from './playback-link.js';
import { Redact, RedactButton } from './redact.js';
import { silencesOf } from './silence.js';
import { Wave } from './wave.js';
import { useWaveform } from './waveform.js';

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
  // Anyone could use a link.
  const canShare = !isRestricted(call);
  const [zoom, setZoom] = useState(1);
  const [isSkipping, setSkipping] = useState(false);
  const cookie = useResource(id, (signal) => audio.renewCookie(signal).then(() => true));
  const { best, fine, awaited } = useWaveform(id, zoom > 1 || isSkipping);
  const silences = useMemo(
    () => (isSkipping && fine?.constantBitrate ? silencesOf(fine, durationMs, audio.side) : []),
    [isSkipping, fine, audio.side],
  );
  useEffect(() => audio.skip(silences), [silences, atMs]);
  const markers = useNotes(id).data?.flatMap((note) =>
    note.atMs === null ? [] : { atMs: note.atMs, label: note.text },
  );

  return (
    <>
      {cookie.data ? (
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
            {...{ recording, audio, zoom, markers }}
            waveform={best}
            {...(canRedact && { selection, onSelect: select })}
          />
          {awaited.error && <Waiting {...awaited} />}
          {isSkipping && fine?.constantBitrate === false && (
            <Notice tone="warn" title="Silence is not skipped in this recording.">
              It was imported with a variable bit rate, so a jump could land past speech.
            </Notice>
          )}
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
            <span class="muted" aria-live="polite">
              {!awaited.data && !awaited.error && 'Measuring…'}
            </span>
            <div class="row tools">
              {canRedact && <RedactButton {...{ call, atMs, selection }} onSelect={select} />}
              {canShare && (
                <button aria-expanded={isSharing} onClick={() => setSharing(!isSharing)}>
                  <Icon name="link" /> Link
                </button>
              )}
              <button
                aria-label="Download"
                aria-disabled={download.isBusy}
                onClick={() => download.run(() => save(api().recording(id), `${id}.mp3`))}
              >
                <Icon name="download" /> {download.isBusy ? 'Downloading…' : 'Download'}
              </button>
            </div>
          </div>
          <Options {...{ audio, zoom, isSkipping }} onZoom={setZoom} onSkip={setSkipping} />
          <Failure title="The recording was not downloaded." failure={download.failure} />
          {canRedact && selection && (
            <Redact {...{ call, onChange, selection }} onSelect={select} onHear={audio.play} />
          )}
          {canShare && isSharing && <PlaybackLink id={id} />}
        </>
      ) : (
        <Waiting {...cookie} />
      )}
      <CallFindings
        {...{ call, onChange }}
        onPlay={cookie.data ? ({ fromMs, toMs }) => audio.play(fromMs, toMs) : undefined}
      />
      {cookie.data && <Transcript {...{ call, atMs }} onPlay={audio.play} />}
      <Pauses pauses={recording.pauses} onPlay={cookie.data ? audio.play : undefined} />
      <Redactions redactions={recording.redactions} />
      <Notes {...{ call, atMs }} onPlay={cookie.data ? audio.play : undefined} />
    </>
  );
}
