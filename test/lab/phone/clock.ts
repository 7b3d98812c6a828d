export const PACKET_MS = 20;

const listeners = new Set<() => void>();
let timer: NodeJS.Timeout | undefined;
let dueAt = 0;

/** One clock for all calls. Ticks that a busy event loop missed are made up, so it never drifts. */
export function everyPacket(listener: () => void): () => void {
  if (listeners.size === 0) {
    dueAt = performance.now() + PACKET_MS;
    timer = setTimeout(tick, PACKET_MS);
  }
  listeners.add(listener);
  return () => {
    listeners.delete(listener);
    if (listeners.size === 0) clearTimeout(timer);
  };
}

function tick(): void {
  for (; dueAt <= performance.now(); dueAt += PACKET_MS) listeners.forEach((listener) => listener());
  timer = setTimeout(tick, Math.ceil(dueAt - performance.now()));
}
