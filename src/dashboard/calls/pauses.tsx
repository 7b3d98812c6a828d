import { between, clock, length, timeOfDay } from '../data/format.js';
import type { Pause } from '../data/types.js';
import { LockBadge } from '../parts/badges.js';
import { Icon } from '../parts/icon.js';

export const SOURCES = {
  dtmf: 'on the keypad',
  api: 'by button or API',
  dialplan: 'in the dialplan',
  agi: 'by AGI',
};

/** Enough to hear what led up to the pause. */
const LEAD_IN_MS = 3000;

export function pauseSummary({ actor, startedAt, endedAt }: Pause): string {
  return `${endedAt ? `Paused for ${length(between(startedAt, endedAt))}` : 'Still paused'} by ${actor}`;
}

export function Pauses({ pauses, onPlay }: { pauses: Pause[]; onPlay?: (fromMs: number) => void }) {
  if (pauses.length === 0) return null;
  return (
    <ol class="marks" aria-label="Pauses">
      {pauses.map(({ offsetMs, ...pause }, index) => (
        <li key={index}>
          <span class="flag">{index + 1}</span>
          <div class="caption">
            <strong>{pauseSummary({ offsetMs, ...pause })}</strong>
            <small>
              at {timeOfDay(pause.startedAt)}, {SOURCES[pause.source]}
              {pause.agent && pause.agent !== pause.actor && `, with ${pause.agent} on the call`}
              {pause.resumedBy && `; resumed by ${pause.resumedBy.actor}`}
            </small>
          </div>
          {pause.locked && <LockBadge text="Locked" />}
          {pause.long && <span class="label warn">Long</span>}
          {onPlay && offsetMs !== null && (
            <button title="Play from just before this pause" onClick={() => onPlay(offsetMs - LEAD_IN_MS)}>
              <Icon name="play" /> {clock(offsetMs)}
            </button>
          )}
        </li>
      ))}
    </ol>
  );
}
