import { useEffect, useLayoutEffect, useState } from 'preact/hooks';
import { explain, now } from './api.js';

/** A count, and a way to raise it, which renders again and reruns the effects that name it. */
export function useCounter(): [number, () => void] {
  const [count, setCount] = useState(0);
  return [count, () => setCount((last) => last + 1)];
}

/** Renders again on each such event. */
export function useEvent(name: string): void {
  const [, bump] = useCounter();
  useLayoutEffect(() => {
    addEventListener(name, bump);
    return () => removeEventListener(name, bump);
  }, [name]);
}

export function useNow(): number {
  const [, tick] = useCounter();
  useEffect(() => {
    const timer = setInterval(tick, 500);
    return () => clearInterval(timer);
  }, []);
  return now();
}

export const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

/**
 * Runs `work` while the tab is in view, and aborts it when `key` changes. A browser allows six connections
 * to a host, so hidden tabs must hold none, or a pause would wait behind them.
 */
export function useWork(key: string, work: (signal: AbortSignal) => Promise<void>): void {
  useEvent('visibilitychange');
  useEffect(() => {
    const aborter = new AbortController();
    if (!document.hidden) void work(aborter.signal);
    return () => aborter.abort();
  }, [key, document.hidden]);
}

export interface Resource<Data> {
  /** The last answer for this key, which stays when a later try fails. */
  data?: Data;
  error?: string;
  reload: () => void;
}

export function useResource<Data>(
  key: string,
  load: (signal: AbortSignal) => Promise<Data | undefined>,
  refreshMs?: number,
): Resource<Data> {
  const [result, setResult] = useState<{ key?: string; data?: Data; error?: string }>({});
  const [reloads, reload] = useCounter();
  useWork(`${reloads} ${key}`, async (signal) => {
    do {
      const outcome = await load(signal).then(
        (data) => ({ data, error: undefined }),
        (error: unknown) => ({ error: explain(error) }),
      );
      if (signal.aborted) return;
      setResult((last) => ({ ...(last.key === key && last), key, ...outcome }));
      await sleep(refreshMs ?? 0);
    } while (refreshMs);
  });
  return { ...(result.key === key && result), reload };
}

/** Runs what a button asks for, one at a time, and keeps the reason if it fails. */
export function useAction() {
  const [state, setState] = useState<{ isBusy?: boolean; failure?: string }>({});
  function run(work: () => Promise<unknown>): void {
    if (state.isBusy) return;
    setState({ isBusy: true });
    work().then(
      () => setState({}),
      (error: unknown) => setState({ failure: explain(error) }),
    );
  }
  return { ...state, run };
}
