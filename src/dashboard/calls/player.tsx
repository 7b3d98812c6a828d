import { useEffect, useRef, useState } from 'preact/hooks';
import { get, request } from '../data/api.js';
import { clock } from '../data/format.js';
import { useResource } from '../data/hooks.js';
import type { Call } from '../data/types.js';
import { Icon } from '../parts/icon.js';
import { Notice, Waiting } from '../parts/layout.js';
import { Lanes, type Waveform } from './lanes.js';
import { Pauses, pauseSummary } from './pauses.js';

/** The cookie that lets the audio element in lasts five minutes. */
const RENEW_MS = 60_000;
const SKIPS_MS: Record<string, number> = { ArrowLeft: -5000, ArrowRight: 5000 };

/** The browser streams the MP3 by ranges, and the waveform comes measured, so length costs nothing. */
export function Player({ call: { id, recording } }: { call: Call }) {
  const durationMs = recording.durationMs ?? 0;
  const mp3 = `v1/calls/${id}/recording.mp3`;
  const audio = useRef<HTMLAudioElement>(null);
  const [atMs, setAtMs] = useState(0);
  const [isPlaying, setPlaying] = useState(false);
  const [isBroken, setBroken] = useState(false);

  const renew = () => request(`calls/${id}/playback`, { method: 'POST' });
  const waveform = useResource(recording.sha256 ?? '', async (signal) => {
    await renew();
    return get<Waveform>(`calls/${id}/waveform`, signal);
  });
  // Unlike a resource, this goes on in a hidden tab, as listening does. A failure shows when the audio stops.
  useEffect(() => {
    const timer = setInterval(() => void renew().catch(() => undefined), RENEW_MS);
    return () => clearInterval(timer);
  }, []);

  function seek(ms: number) {
    const bounded = Math.max(0, Math.min(durationMs, ms));
    if (audio.current) audio.current.currentTime = bounded / 1000;
    setAtMs(bounded);
  }

  function play(fromMs?: number) {
    if (fromMs !== undefined) seek(fromMs);
    // It rejects when paused at once. Real failures come as the element's error event.
    audio.current?.play().catch(() => undefined);
  }

  async function recover() {
    await renew();
    setBroken(false);
    audio.current?.load();
    play(atMs);
  }

  const toggle = () => (isPlaying ? audio.current?.pause() : play());

  function onKeyDown(event: KeyboardEvent) {
    const skipMs = SKIPS_MS[event.key];
    if (skipMs) seek(atMs + skipMs);
    else if (event.key === ' ') toggle();
    else return;
    event.preventDefault();
  }

  if (!waveform.data) return <Waiting {...waveform} />;
  const place = (ms: number) => ({ left: `${(100 * ms) / durationMs}%` });
  return (
    <>
      <audio
        ref={audio}
        src={mp3}
        preload="metadata"
        onTimeUpdate={(event) => setAtMs(event.currentTarget.currentTime * 1000)}
        onPlay={() => setPlaying(true)}
        onPause={() => setPlaying(false)}
        onError={() => setBroken(true)}
      />
      {isBroken && (
        <Notice
          tone="bad"
          title="The audio could not be played."
          action={<button onClick={() => void recover().catch(() => undefined)}>Try again</button>}
        />
      )}
      <div class="wave">
        <Lanes waveform={waveform.data} played={atMs / durationMs} />
        <input
          type="range"
          aria-label="Position"
          aria-valuetext={`${clock(atMs)} of ${clock(durationMs)}`}
          max={durationMs}
          value={atMs}
          onInput={(event) => seek(event.currentTarget.valueAsNumber)}
          onKeyDown={onKeyDown}
        />
        <div class="playhead" style={place(Math.min(atMs, durationMs))} />
        {recording.pauses.map((pause, index) => (
          <div key={index} class="cut" style={place(pause.offsetMs ?? 0)}>
            <span class="flag" title={pauseSummary(pause)}>
              {index + 1}
            </span>
          </div>
        ))}
      </div>
      <div class="row transport">
        <button class="primary round" aria-label={isPlaying ? 'Stop playing' : 'Play'} onClick={toggle}>
          <Icon name={isPlaying ? 'pause' : 'play'} />
        </button>
        <span class="time">
          {clock(atMs)} <span class="muted">/ {clock(durationMs)}</span>
        </span>
        <select
          aria-label="Speed"
          onChange={({ currentTarget: { value } }) => {
            if (audio.current) audio.current.playbackRate = audio.current.defaultPlaybackRate = Number(value);
          }}
        >
          {[1, 1.5, 2].map((rate) => (
            <option key={rate} value={rate}>
              {rate}×
            </option>
          ))}
        </select>
        <a class="button" href={mp3} download aria-label="Download">
          <Icon name="download" /> <span>Download</span>
        </a>
      </div>
      <Pauses pauses={recording.pauses} onPlay={play} />
    </>
  );
}
