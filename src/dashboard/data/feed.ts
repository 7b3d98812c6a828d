import { useState } from 'preact/hooks';
import type { CallEvent } from '../../client/types.js';
import { api, explain, within } from './api.js';
import { sleep, useWork } from './hooks.js';
import type { Call } from './types.js';

/** The stream is opened afresh this often, since one that has died can look just like a quiet one. */
const STREAM_MS = 30_000;
const RETRY_MS = 1500;

export interface Feed {
  /** Newest first. */
  calls?: Call[];
  /** Set while the calls may be out of date. */
  error?: string;
  put: (call: Call) => void;
}

/** It never falls in the life of a call, so a late event cannot bring back a pause that is over. */
function progress({ state, recording }: Call): number {
  if (state === 'ended') return Infinity;
  const changes = recording.pauses.reduce((sum, pause) => sum + (pause.endedAt ? 2 : 1), 0);
  return changes + (recording.state === 'stopped' ? 1 : 0);
}

function including(calls: Call[], call: Call): Call[] {
  const known = calls.find(({ id }) => id === call.id);
  if (known && progress(known) > progress(call)) return calls;
  // The answer to a pause leaves out the tags and the hold.
  const all = [{ ...known, ...call }, ...calls.filter((other) => other !== known)];
  return all.sort((a, b) => b.startedAt.localeCompare(a.startedAt) || a.id.localeCompare(b.id));
}

/** It returns when the server says to start over. */
async function readCalls(events: AsyncIterable<CallEvent>, take: (call: Call) => void): Promise<void> {
  for await (const event of events) {
    if (event.type === 'reset') return;
    take(event.call);
  }
}

/** The calls that `load` gives, kept up to date, with every other call that changes and is `wanted`. */
export function useFeed(
  load: (signal: AbortSignal) => Promise<Call[]>,
  wanted: (call: Call) => boolean = () => true,
): Feed {
  const [feed, setFeed] = useState<Omit<Feed, 'put'>>({});
  const put = (call: Call) => {
    if (wanted(call)) setFeed((last) => ({ ...last, calls: including(last.calls ?? [], call) }));
  };

  useWork('feed', async (signal) => {
    const follow = async (round: AbortSignal) => {
      // The stream opens first, so that no change falls between it and the list.
      const opening = api().events({ signal: round });
      // Without it the calls are still shown, marked as out of date.
      const error = await opening.then(() => undefined, explain);
      setFeed({ calls: (await load(round)).reduce(including, []), error });
      const stream = await opening;
      await readCalls(stream, put).catch(() => undefined);
      if (!round.aborted) throw new Error('the stream ended early');
    };
    while (!signal.aborted) {
      const round = new AbortController();
      await follow(within(STREAM_MS, AbortSignal.any([signal, round.signal]))).catch((error: unknown) => {
        round.abort();
        if (!signal.aborted) setFeed((last) => ({ ...last, error: explain(error) }));
        return sleep(RETRY_MS);
      });
    }
  });
  return { ...feed, put };
}
