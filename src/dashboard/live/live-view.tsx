import { DAY_MS } from '../../lib/time.js';
import { CallTable } from '../calls/call-table.js';
import { api } from '../data/api.js';
import { useFeed } from '../data/feed.js';
import { type Resource, useResource } from '../data/hooks.js';
import { useMe } from '../data/me.js';
import { link, type Query } from '../data/route.js';
import type { Health, Status } from '../data/types.js';
import { Card, Empty, Notice, PageHead, Waiting } from '../parts/layout.js';
import { CoverageCard } from '../quality/coverage.js';
import { loadRecent } from '../quality/recent.js';
import { Failing } from '../quality/verdict.js';
import { StatusTiles, troubleOf } from './health.js';
import { LiveCall } from './live-call.js';
import { LiveCalls } from './live-calls.js';

const MAX_LIVE = 500;
const RECENT_CALLS = 6;
const REFRESH_MS = 10_000;

async function loadCalls(signal: AbortSignal) {
  // In this order, a call that ends between the two is in both, and not in neither.
  const live = await api(signal).calls({ state: 'live', limit: MAX_LIVE });
  const ended = await api(signal).calls({ state: 'ended', limit: RECENT_CALLS });
  return [...live.items, ...ended.items];
}

export function LiveView({ query, status }: { query: Query; status: Resource<Health | Status> }) {
  const feed = useFeed(loadCalls);
  const carriers = useResource('carriers', (signal) => loadRecent('outbound', signal), REFRESH_MS).data;
  const trouble = troubleOf(status);
  const usual = useMe().longPauseMs / 1000;
  const warnAfter = Number(query.warnAfter) > 0 ? Number(query.warnAfter) : usual;
  const live = feed.calls?.filter(({ state }) => state === 'live').reverse();
  const ended = feed.calls?.filter(({ state }) => state === 'ended').slice(0, RECENT_CALLS) ?? [];

  return (
    <>
      <PageHead title="Live" note="Calls as they happen">
        <label class="row muted">
          Warn of a pause after
          <select
            value={warnAfter}
            onChange={(event) => (location.hash = link('live', { warnAfter: event.currentTarget.value }))}
          >
            {[...new Set([30, 60, 120, 300, usual, warnAfter])]
              .sort((a, b) => a - b)
              .map((seconds) => (
                <option key={seconds} value={seconds}>
                  {seconds % 60 ? `${seconds} s` : `${seconds / 60} min`}
                </option>
              ))}
          </select>
        </label>
      </PageHead>
      <StatusTiles status={status} />
      {trouble ? (
        <Notice tone="bad" title={`${trouble}.`}>
          Calls and their keys go on working, but what is shown here may be out of date.
        </Notice>
      ) : (
        <Waiting data={feed.calls} error={feed.error} />
      )}
      {carriers && <Failing samples={[carriers]} />}
      <LiveCalls
        calls={live ?? []}
        card={(call) => (
          <LiveCall
            call={call}
            isStale={Boolean(trouble ?? feed.error)}
            warnAfterSeconds={warnAfter}
            onChange={feed.put}
          />
        )}
      />
      {live?.length === 0 && (
        <div class="card">
          <Empty icon="live" title="No calls right now">
            A call appears here when the dialplan runs one of callreel’s routines, or it is answered on a
            trunk.
          </Empty>
        </div>
      )}
      <CoverageCard name="24 hours" sinceOf={(now) => now - DAY_MS} refreshMs={REFRESH_MS} />
      {ended.length > 0 && (
        <Card title="Latest calls" aside={<a href={link('calls')}>All calls</a>}>
          <CallTable calls={ended} />
        </Card>
      )}
    </>
  );
}
