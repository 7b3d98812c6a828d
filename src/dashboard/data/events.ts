import { type QueryClient, useQueryClient } from '@tanstack/preact-query';
import { useEffect, useState } from 'preact/hooks';
import type { CallEvent } from '../../client/types.js';
import { api } from './api.js';
import { useEvent } from './hooks.js';
import { FRESH_MS, type Heard } from './live.js';
import { useMe } from './me.js';
import { isRefusal, wasRefused } from './queries.js';

const RETRY_MS = 1000;

/** An event only says what to ask for again, so a late one cannot bring back an old state. */
function refresh(client: QueryClient, event: CallEvent): void {
  const call = event.type === 'call' ? event.call : undefined;
  const keys = [
    ['live'],
    call ? ['call', call.id] : ['call'],
    ...(call?.state === 'live' ? [] : [['ended']]),
  ];
  for (const queryKey of keys) {
    void client.invalidateQueries(
      { queryKey, predicate: (query) => !wasRefused(query) },
      { cancelRefetch: false },
    );
  }
}

/** Follows the event stream while the tab is in view, and gives its last heartbeat. */
export function useHeartbeat(): { heard?: Heard; hasFailed: boolean } {
  const client = useQueryClient();
  const [state, setState] = useState<ReturnType<typeof useHeartbeat>>({ hasFailed: false });
  const me = useMe();
  useEvent('visibilitychange');

  async function follow(signal: AbortSignal): Promise<void> {
    // A stream that has died gives no error, so it is given up when its heartbeat stops.
    const silence = new AbortController();
    const watch = () => setTimeout(() => silence.abort(), FRESH_MS);
    let timer = watch();
    for await (const event of await api().eventsWithHeartbeat({
      signal: AbortSignal.any([signal, silence.signal]),
    })) {
      clearTimeout(timer);
      timer = watch();
      if (event.type === 'heartbeat')
        setState({ heard: { at: Date.now(), pbx: event.pbx }, hasFailed: false });
      else refresh(client, event);
    }
  }

  async function keepFollowing(signal: AbortSignal): Promise<void> {
    for (;;) {
      const isRefused = await follow(signal).catch(isRefusal);
      if (signal.aborted) return;
      setState({ hasFailed: true });
      if (isRefused) return;
      // The server ends the stream of a person whose role has changed.
      void client.invalidateQueries({ queryKey: ['me'] }, { cancelRefetch: false });
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }

  useEffect(() => {
    const aborter = new AbortController();
    if (!document.hidden) void keepFollowing(aborter.signal);
    return () => aborter.abort();
  }, [me, document.hidden]);
  return state;
}
