import { useLive } from '../data/live.js';
import { Empty, Notice, PageHead, Waiting } from '../parts/layout.js';
import { LiveCalls } from './live-calls.js';

export function AgentView({ endpoint }: { endpoint: string }) {
  const live = useLive('own');
  const { data, error, trouble } = live;
  const count = data?.items.length ?? 0;
  return (
    <div class="agent">
      <PageHead title="My call" note={`Endpoint ${endpoint}`} />
      <LiveCalls live={live} />
      {/* These are below the cards, so that they move no button. */}
      {trouble ? (
        <Notice tone="bad" title="The state is not known. Take no card details.">
          {error ?? `${trouble}.`}
        </Notice>
      ) : (
        <Waiting data={data} />
      )}
      {count > 1 && (
        <Notice tone="info" title={`You are on ${count} calls.`}>
          Each button pauses only its own call.
        </Notice>
      )}
      {data && count === 0 && !trouble && (
        <div class="card">
          <Empty icon="live" title="No recorded call">
            The pause button appears here when you are on one.
          </Empty>
        </div>
      )}
    </div>
  );
}
