import { useRef } from 'preact/hooks';
import { useCounter } from '../data/hooks.js';
import type { Live } from '../data/live.js';
import { LiveCall } from './live-call.js';

const HOLD_MS = 3000;

/** While the pointer moves or taps here, an ended call keeps its place, or a click could land on another call's button. */
export function LiveCalls({ live, warnAfterSeconds }: { live: Live; warnAfterSeconds?: number }) {
  const places = useRef<string[]>([]);
  const hold = useRef<number>(undefined);
  const [, update] = useCounter();

  function holdPlaces() {
    clearTimeout(hold.current);
    hold.current = window.setTimeout(() => {
      hold.current = undefined;
      update();
    }, HOLD_MS);
  }

  const byId = new Map(live.data?.items.map((call) => [call.id, call]));
  places.current = [...new Set([...(hold.current ? places.current : []), ...byId.keys()])];
  return (
    <div class="live-calls" onPointerMove={holdPlaces} onPointerDown={holdPlaces}>
      {places.current.map((id) => {
        const call = byId.get(id);
        return (
          <div key={id}>
            {call ? (
              <LiveCall {...{ call, live, warnAfterSeconds }} />
            ) : (
              <p class="vacated muted">Call ended</p>
            )}
          </div>
        );
      })}
    </div>
  );
}
