import { focusManager, QueryClient, QueryClientProvider, queryOptions } from '@tanstack/preact-query';
import type { ComponentChildren } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { CallreelError } from '../../client/error.js';
import { explain } from './explain.js';

const RETRY_MS = { first: 500, longest: 4000 };

const createClient = () =>
  new QueryClient({
    defaultOptions: {
      queries: {
        // A browser that thinks it is offline may still reach the PBX's network.
        networkMode: 'always',
        enabled: () => !document.hidden,
        retry: true,
        retryDelay: (failures) => Math.min(RETRY_MS.first * 2 ** failures, RETRY_MS.longest),
        // What has left the screen may have been erased since, so it is never shown again.
        gcTime: 0,
      },
      // A command is sent now or never. The default would keep it until the network is back.
      mutations: { networkMode: 'always', retry: false, gcTime: 0 },
    },
  });

/** One person's cache. Give it a new `key` at each sign-in. */
export function Queries({ children }: { children: ComponentChildren }) {
  const [client] = useState(createClient);
  // A browser allows six connections to a host, so hidden tabs must hold none, or a pause would wait behind them.
  useEffect(() => focusManager.subscribe((isVisible) => void (isVisible || client.cancelQueries())), []);
  return <QueryClientProvider client={client}>{children}</QueryClientProvider>;
}

/** A 4xx counts as an answer: it replaces the old data, and is not asked for again, since refusals are audited. */
interface Answer<Data> {
  data?: Data;
  refusal?: string;
}

export const isRefusal = (error: unknown) =>
  error instanceof CallreelError && error.status >= 400 && error.status < 500;

export const wasRefused = ({ state }: { state: { data?: unknown } }) =>
  (state.data as Answer<unknown> | undefined)?.refusal !== undefined;

export type Load<Data> = (signal: AbortSignal) => Promise<Data | undefined>;

export type Interval = number | (() => number);

/** Without `refreshMs` it is loaded once, as anything must be that writes to the audit log. */
export const resourceQuery = <Data,>(queryKey: string[], load: Load<Data>, refreshMs?: Interval) =>
  queryOptions({
    queryKey,
    async queryFn({ signal }): Promise<Answer<Data>> {
      try {
        return { data: await load(signal) };
      } catch (error) {
        if (isRefusal(error)) return { refusal: explain(error) };
        throw error;
      }
    },
    staleTime: (query) => (refreshMs && !wasRefused(query) ? 0 : Infinity),
    refetchInterval: (query) =>
      !wasRefused(query) && (typeof refreshMs === 'function' ? refreshMs() : (refreshMs ?? false)),
  });
