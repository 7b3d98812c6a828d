import type { ComponentChildren } from 'preact';
import { useRef } from 'preact/hooks';
import { useCounter } from '../data/hooks.js';
import type { Call } from '../data/types.js';

const HOLD_MS = 3000;

interface Props {
  /** Oldest first, so that a new call goes at the end. */
  calls: Call[];
  card: (call: Call) => ComponentChildren;
}

/** While the pointer moves here, an ended call keeps its place, or a click could land on another call's button. */
export function LiveCalls({ calls, card }: Props) {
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

  const byId = new Map(calls.map((call) => [call.id, call]));
  places.current = [...new Set([...(hold.current ? places.current : []), ...byId.keys()])];
  return (
    <div class="live-calls" onPointerMove={holdPlaces}>
      {places.current.map((id) => {
        const call = byId.get(id);
        return <div key={id}>{call ? card(call) : <p class="vacated muted">Call ended</p>}</div>;
      })}
    </div>
  );
}
