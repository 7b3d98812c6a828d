import { DAY_MS } from '../../lib/time.js';
import { CallTable } from '../calls/call-table.js';
import { api } from '../data/api.js';
import { FOLLOW_MS, useSharedResource } from '../data/hooks.js';
import { useLive, useStatus } from '../data/live.js';
import { useMe } from '../data/me.js';
import { link, type Query } from '../data/route.js';
import { Card, Empty, Notice, PageHead, Waiting } from '../parts/layout.js';
import { CoverageCard } from '../quality/coverage.js';
import { StatusTiles } from './health.js';
import { LiveCalls } from './live-calls.js';

const RECENT_CALLS = 6;
const REFRESH_MS = 10_000;

export function LiveView({ query }: { query: Query }) {
  const live = useLive();
  const status = useStatus().data;
  // Requests that wait for a dead database would take the connections that a pause needs.
  const hasStore = status?.store !== false;
  const hasLinkAlert =
    status && 'alerts' in status && status.alerts.some(({ condition }) => condition === 'link_down');
  const usual = useMe().longPauseMs / 1000;
  const warnAfter = Number(query.warnAfter) > 0 ? Number(query.warnAfter) : usual;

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
      <StatusTiles live={live} />
      {live.trouble && !(hasLinkAlert && live.trouble === 'PBX link down') ? (
        <Notice tone="bad" title={`${live.trouble}.`}>
          Calls and their keys go on working, but what is shown here may be out of date.
        </Notice>
      ) : (
        <Waiting data={live.data} />
      )}
      <LiveCalls live={live} warnAfterSeconds={warnAfter} />
      {live.data?.items.length === 0 && !live.trouble && (
        <div class="card">
          <Empty icon="live" title="No calls right now">
            A call appears here when the dialplan runs one of callreel’s routines, or it is answered on a
            trunk.
          </Empty>
        </div>
      )}
      {hasStore && <CoverageCard name="24 hours" sinceOf={(now) => now - DAY_MS} refreshMs={REFRESH_MS} />}
      {hasStore && <LatestCalls />}
    </>
  );
}

function LatestCalls() {
  const ended = useSharedResource(
    ['ended'],
    (signal) => api(signal).calls({ state: 'ended', limit: RECENT_CALLS }),
    FOLLOW_MS,
  );
  return ended.data?.items.length ? (
    <Card title="Latest calls" aside={<a href={link('calls')}>All calls</a>}>
      <Waiting {...ended} />
      <CallTable calls={ended.data.items} />
    </Card>
  ) : null;
}
