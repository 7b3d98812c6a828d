import { useEffect, useState } from 'preact/hooks';

/** Longer than a slow double tap. */
const SETTLE_MS = 1000;

/**
 * False for a moment after the layout has changed. A button that cannot be undone waits for it, since a click that
 * comes sooner was aimed at what was there before.
 */
export function useSettled(layout: unknown): boolean {
  const current = JSON.stringify(layout);
  const [settled, setSettled] = useState<string>();
  useEffect(() => {
    setSettled(undefined);
    const timer = setTimeout(() => setSettled(current), SETTLE_MS);
    return () => clearTimeout(timer);
  }, [current]);
  return settled === current;
}
