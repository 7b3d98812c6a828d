import { api } from '../data/api.js';
import { moment } from '../data/format.js';
import { useResource } from '../data/hooks.js';
import { Card, Waiting } from '../parts/layout.js';
import { CallId } from './audit-table.js';

const REFRESH_MS = 5000;

export function PendingRemovals() {
  const removals = useResource('removals', (signal) => api(signal).pendingRemovals(), REFRESH_MS);
  if (removals.error) return <Waiting {...removals} />;
  if (!removals.data?.items.length) return null;
  return (
    <Card title="Pending removals" aside="callreel keeps trying">
      <ol class="marks">
        {removals.data.items.map(({ key, callId, since, reason }) => (
          <li key={key}>
            <div class="caption">
              <CallId id={callId} />
              <small>{reason}</small>
            </div>
            <span class="badge bad">Since {moment(since)}</span>
          </li>
        ))}
      </ol>
    </Card>
  );
}
