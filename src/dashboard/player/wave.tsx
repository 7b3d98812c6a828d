import { createPortal, type TargetedPointerEvent } from 'preact';
import { useRef } from 'preact/hooks';
import { pauseSummary } from '../calls/pauses.js';
import { clock } from '../data/format.js';
import type { Call, TimeRange, Waveform } from '../data/types.js';
import { Notice } from '../parts/layout.js';
import { KINDS } from '../scan/words.js';
import type { Audio } from './audio.js';
import { useSurfer } from './surfer.js';

const SKIPS_MS: Record<string, number> = { ArrowLeft: -5000, ArrowRight: 5000 };
/** A click or a tap may wander this far. */
const LEAST_DRAG_PX = 6;

interface Props {
  recording: Call['recording'];
  waveform?: Waveform;
  audio: Audio;
  /** How many times wider than its box the waveform is. */
  zoom: number;
  markers?: { atMs: number; label: string }[];
  selection?: TimeRange;
  /** Without it, a drag seeks. */
  onSelect?: (range?: TimeRange) => void;
}

type Pointing = TargetedPointerEvent<HTMLElement>;

export function Wave({ recording, waveform, audio, zoom, markers = [], selection, onSelect }: Props) {
  const { atMs, durationMs, seek } = audio;
  const container = useRef<HTMLDivElement>(null);
  const { host, isMissing } = useSurfer(container, audio, waveform, zoom);
  const slider = useRef<HTMLInputElement>(null);
  const press = useRef<{ x: number; ms: number; before?: TimeRange; isDrag?: boolean }>(undefined);

  function msAt({ currentTarget, clientX }: Pointing) {
    const { left, width } = currentTarget.getBoundingClientRect();
    return Math.round(durationMs * Math.max(0, Math.min(1, (clientX - left) / width)));
  }

  function onPointerDown(event: Pointing) {
    if (event.button !== 0 || !event.isPrimary) return;
    event.currentTarget.setPointerCapture(event.pointerId);
    press.current = { x: event.clientX, ms: msAt(event), before: selection };
  }

  function onPointerMove(event: Pointing) {
    const start = press.current;
    if (!start || !event.isPrimary) return;
    start.isDrag ||= Math.abs(event.clientX - start.x) >= LEAST_DRAG_PX;
    if (!start.isDrag) return;
    const ms = msAt(event);
    if (onSelect) onSelect({ fromMs: Math.min(start.ms, ms), toMs: Math.max(start.ms, ms) });
    else seek(ms);
  }

  function onPointerUp() {
    if (press.current && !press.current.isDrag) seek(press.current.ms);
    press.current = undefined;
    slider.current?.focus({ preventScroll: true });
  }

  /** The touch turned out to be a scroll. */
  function onPointerCancel() {
    if (press.current) onSelect?.(press.current.before);
    press.current = undefined;
  }

  function onKeyDown(event: KeyboardEvent) {
    const skipMs = SKIPS_MS[event.key];
    if (skipMs) seek(atMs + skipMs);
    else if (event.key === ' ') audio.toggle();
    else if (event.key === 'Escape') onSelect?.();
    else return;
    event.preventDefault();
  }

  const share = (ms: number) => `${100 * Math.max(0, Math.min(1, ms / durationMs))}%`;
  const span = ({ fromMs, toMs }: TimeRange) => ({ left: share(fromMs), right: share(durationMs - toMs) });
  const track = (
    <div
      // Zoomed in, a swipe scrolls, unless a time range is being chosen.
      class={zoom > 1 && !selection ? 'wave-track scrolls' : 'wave-track'}
      {...{ onPointerDown, onPointerMove, onPointerUp, onPointerCancel }}
    >
      {recording.redactions.map((redaction, index) => (
        <div key={index} class="range redacted" style={span(redaction)} title={redaction.reason} />
      ))}
      {recording.scan?.findings.map(
        (finding, index) =>
          !finding.review && (
            <div key={index} class="range found" style={span(finding)} title={KINDS[finding.kind]} />
          ),
      )}
      {selection && selection.toMs > selection.fromMs && (
        <div class="range selected" style={span(selection)} />
      )}
      {markers.map((marker, index) => (
        <div key={index} class="marker" style={{ left: share(marker.atMs) }} title={marker.label} />
      ))}
      {recording.pauses.map((pause, index) => (
        <div key={index} class="cut" style={{ left: share(pause.offsetMs ?? 0) }}>
          <span class="flag" title={pauseSummary(pause)}>
            {index + 1}
          </span>
        </div>
      ))}
    </div>
  );
  return (
    <>
      {isMissing && (
        <Notice tone="warn" title="The waveform could not be drawn.">
          Reload the page to try again.
        </Notice>
      )}
      <div class="wave" ref={container}>
        <small class={audio.side === 'right' ? 'lane outside unheard' : 'lane outside'}>Outside party</small>
        <small class={audio.side === 'left' ? 'lane inside unheard' : 'lane inside'}>Inside party</small>
        <input
          ref={slider}
          type="range"
          aria-label="Position"
          aria-valuetext={`${clock(atMs)} of ${clock(durationMs)}`}
          max={durationMs}
          value={atMs}
          onInput={(event) => seek(event.currentTarget.valueAsNumber)}
          onKeyDown={onKeyDown}
        />
        {host && createPortal(track, host)}
      </div>
    </>
  );
}
