import { Icon } from '../parts/icon.js';
import { type Audio, SPEEDS } from './audio.js';
import type { Side } from './silence.js';

const ZOOM_STEP = 3;
/** The closest view. */
const LEAST_VIEW_MS = 2000;

interface Props {
  audio: Audio;
  zoom: number;
  onZoom: (zoom: number) => void;
  isSkipping: boolean;
  onSkip: (isSkipping: boolean) => void;
}

export function Options({ audio, zoom, onZoom, isSkipping, onSkip }: Props) {
  const canZoomIn = audio.durationMs / (zoom * ZOOM_STEP) >= LEAST_VIEW_MS;
  return (
    <div class="row options">
      <select
        aria-label="Speed"
        value={audio.speed}
        onChange={(event) => audio.chooseSpeed(Number(event.currentTarget.value))}
      >
        {SPEEDS.map((speed) => (
          <option key={speed} value={speed}>
            {speed}×
          </option>
        ))}
      </select>
      <select
        aria-label="Sides to play"
        value={audio.side ?? ''}
        onChange={({ currentTarget: { value } }) => audio.chooseSide(value ? (value as Side) : undefined)}
      >
        <option value="">Both sides</option>
        <option value="left">Outside only</option>
        <option value="right">Inside only</option>
      </select>
      <label class="row">
        <input type="checkbox" checked={isSkipping} onChange={() => onSkip(!isSkipping)} /> Skip silence
      </label>
      <div class="row zoom">
        <button
          aria-label="Zoom out"
          aria-disabled={zoom === 1}
          onClick={() => onZoom(Math.max(1, zoom / ZOOM_STEP))}
        >
          <Icon name="zoomOut" />
        </button>
        <button
          aria-label="Zoom in"
          aria-disabled={!canZoomIn}
          onClick={() => canZoomIn && onZoom(zoom * ZOOM_STEP)}
        >
          <Icon name="zoomIn" />
        </button>
      </div>
    </div>
  );
}
