export const sleep = (ms: number) => new Promise<void>((resolve) => setTimeout(resolve, ms));

type Falsy = false | 0 | '' | null | undefined;

/** The probe's first truthy value. A probe that throws ends the wait with its error. */
export async function until<T>(
  description: string,
  probe: () => T | Falsy | Promise<T | Falsy>,
  { timeoutMs = 10_000, intervalMs = 25 } = {},
): Promise<T> {
  const deadline = performance.now() + timeoutMs;
  for (;;) {
    const value = await probe();
    if (value) return value;
    if (performance.now() > deadline) throw new Error(`Waited ${timeoutMs} ms in vain for ${description}`);
    await sleep(intervalMs);
  }
}
