import { useState } from 'preact/hooks';
import { CallreelError } from '../../client/error.js';
import { api } from '../data/api.js';
import { useResource } from '../data/hooks.js';
import { Empty, Notice, PageHead, Waiting } from '../parts/layout.js';
import type { Call } from '../data/types.js';
import { LiveCall } from './live-call.js';

const POLL_MS = 400;
const DEADLINE_MS = 2000;

/** It asks the PBX's own `serve`, and not the database, so the state is as true as it can be. */
export function AgentView({ endpoint }: { endpoint: string }) {
  const [answered, setAnswered] = useState<{ at: number; call: Call }>();
  const { data, error } = useResource(
    endpoint,
    async (signal) => {
      const at = performance.now();
      const call = await api(signal, { deadlineMs: DEADLINE_MS }).endpointCall(endpoint).catch(unlessIdle);
      return { at, call };
    },
    POLL_MS,
  );
  // A poll that was sent before a command's answer came must not undo it.
  const call = answered && answered.at > (data?.at ?? 0) ? answered.call : data?.call;

  return (
    <div class="agent">
      <PageHead title="My call" note={`Endpoint ${endpoint}`} />
      {error ? (
        <Notice tone="bad" title="The state is not known. Take no card details.">
          {error}
        </Notice>
      ) : (
        <Waiting data={data} />
      )}
      {call && (
        <LiveCall
          key={call.id}
          call={call}
          isStale={Boolean(error)}
          onChange={(changed) => setAnswered({ at: performance.now(), call: changed })}
        />
      )}
      {data && !call && !error && (
        <div class="card">
          <Empty icon="live" title="No recorded call">
            The pause button appears here when you are on one.
          </Empty>
        </div>
      )}
    </div>
  );
}

function unlessIdle(error: unknown): undefined {
  if (!(error instanceof CallreelError && error.code === 'endpoint_not_on_call')) throw error;
}
