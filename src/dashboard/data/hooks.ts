import { useMutation, useQuery, useQueryClient } from '@tanstack/preact-query';
import { useEffect, useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { now } from './api.js';
import { explain } from './explain.js';
import { type Interval, type Load, resourceQuery } from './queries.js';

/** How often a page asks for what other people may change. */
export const FOLLOW_MS = 3000;
/** An open page rests this many times as long as its last load took, so a slow search cannot keep the database busy. */
const REST_FACTOR = 5;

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

export interface Resource<Data> {
  /** The last answer for this key. It stays while the server does not answer, and goes if the server refuses. */
  data?: Data;
  error?: string;
  isRefused: boolean;
  reload: () => void;
}

/** For data that several components show, or that an event makes stale. */
export function useSharedResource<Data>(
  key: string[],
  load: Load<Data>,
  refreshMs?: Interval,
): Resource<Data> {
  const client = useQueryClient();
  const { data: answer, failureReason, refetch } = useQuery(resourceQuery(key, load, refreshMs));
  return {
    data: answer?.data,
    error: failureReason ? explain(failureReason) : answer?.refusal,
    isRefused: answer?.refusal !== undefined,
    // A first load that is under way, or waits for its retry, would otherwise go on.
    reload: () => void client.cancelQueries({ queryKey: key }).then(() => refetch()),
  };
}

/** The key need only tell apart what this one component loads. */
export function useResource<Data>(key: string, load: Load<Data>, refreshMs?: number): Resource<Data> {
  const tookMs = useRef(0);
  async function timed(signal: AbortSignal) {
    const start = performance.now();
    const data = await load(signal);
    tookMs.current = performance.now() - start;
    return data;
  }
  const interval = refreshMs && (() => Math.max(refreshMs, REST_FACTOR * tookMs.current));
  return useSharedResource([useId(), key], timed, interval);
}

/** Runs what a button asks for, one at a time, and keeps the reason if it fails. */
export function useAction() {
  // A second click can come before the first is drawn.
  const isRunning = useRef(false);
  const { mutate, isPending, error } = useMutation({
    mutationFn: (work: () => Promise<unknown>) => work(),
    onSettled: () => void (isRunning.current = false),
  });
  function run(work: () => Promise<unknown>): void {
    if (isRunning.current) return;
    isRunning.current = true;
    mutate(work);
  }
  return { isBusy: isPending, failure: error ? explain(error) : undefined, run };
}
