/** Rejects if `work` has not settled in time. The work itself goes on, unless `onLate` ends it. */
export async function withDeadline<Result>(
  ms: number,
  work: Promise<Result>,
  onLate?: (error: Error) => void,
): Promise<Result> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => {
      const error = new Error(`no answer within ${ms / 1000} s`);
      reject(error);
      onLate?.(error);
    }, ms);
  });
  try {
    return await Promise.race([work, late]);
  } finally {
    clearTimeout(timer);
  }
}

/** Gives `work` a signal that aborts at the deadline, or when `stopping` does. */
export async function abortable<Result>(
  ms: number,
  stopping: AbortSignal,
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  // Node 20 keeps every signal that AbortSignal.any has made from a long-lived one.
  const request = new AbortController();
  const abort = () => request.abort();
  stopping.throwIfAborted();
  stopping.addEventListener('abort', abort);
  try {
    return await withDeadline(ms, work(request.signal), abort);
  } finally {
    stopping.removeEventListener('abort', abort);
  }
}

/** For a request on a shared connection. A missed deadline aborts `connection`, which fails every request on it. */
export async function onConnection<Result>(
  connection: AbortController,
  ms: number,
  work: Promise<Result>,
): Promise<Result> {
  const { signal } = connection;
  let abandon = (): void => undefined;
  const aborted = new Promise<never>((_, reject) => (abandon = () => reject(signal.reason as Error)));
  if (signal.aborted) abandon();
  signal.addEventListener('abort', abandon);
  try {
    return await withDeadline(ms, Promise.race([work, aborted]), (error) => connection.abort(error));
  } finally {
    signal.removeEventListener('abort', abandon);
  }
}

/** However many callers ask, `ask` runs once at a time. Each caller has its own deadline. */
export function sharedWithDeadline<Result>(ms: number, ask: () => Promise<Result>): () => Promise<Result> {
  let pending: Promise<Result> | undefined;
  return () => withDeadline(ms, (pending ??= ask().finally(() => (pending = undefined))));
}
