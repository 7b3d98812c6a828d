const BEAT_MS = 100;

let beats: { before: number; last: number } | undefined;

/**
 * What comes by a socket carries no time. If this process has been held up, it may have waited for all of that while.
 * Gives the start of such a stall, or undefined if there has just been none.
 */
export function stalledSince(): number | undefined {
  if (!beats) return undefined;
  return Date.now() - beats.before > 2.5 * BEAT_MS ? beats.before : undefined;
}

/** Call it before anything can arrive. */
export function watchForStalls(): void {
  if (beats) return;
  beats = { before: Date.now(), last: Date.now() };
  setInterval(() => (beats = { before: beats?.last ?? 0, last: Date.now() }), BEAT_MS).unref();
}
