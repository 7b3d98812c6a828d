import { useMemo } from 'preact/hooks';
import { sentence } from '../data/format.js';
import type { Waveform } from '../data/types.js';

const BARS = 200;
/** Both lanes are scaled to the loudest level, but not so far that the hiss of a silent call looks like speech. */
const LEAST_TOP = 80;

function outline(levels: number[], top: number): string {
  const step = levels.length / BARS;
  return Array.from({ length: BARS }, (_, bar) => {
    const height = Math.max(2, (100 * Math.max(0, ...levels.slice(bar * step, (bar + 1) * step))) / top);
    return `M${bar + 0.5} ${50 - height / 2}v${height}`;
  }).join('');
}

/** Each lane is drawn twice: faint, and in full colour as far as it has been played. */
export function Lanes({ waveform, played }: { waveform?: Waveform; played: number }) {
  const lanes = useMemo(() => {
    const { left = [], right = [] } = waveform ?? {};
    const top = Math.max(LEAST_TOP, ...left, ...right);
    return Object.entries({ outside: outline(left, top), inside: outline(right, top) });
  }, [waveform]);

  return lanes.map(([party, path]) => (
    <div key={party} class={`lane ${party}`}>
      <small>{sentence(party)} party</small>
      {[1, played].map((share, layer) => (
        <svg
          key={layer}
          viewBox={`0 0 ${BARS} 100`}
          preserveAspectRatio="none"
          aria-hidden="true"
          style={{ clipPath: `inset(0 ${100 - 100 * share}% 0 0)` }}
        >
          <path d={path} />
        </svg>
      ))}
    </div>
  ));
}
