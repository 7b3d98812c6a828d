import { useState } from 'preact/hooks';
import { api } from '../data/api.js';
import { plural } from '../data/format.js';
import { FOLLOW_MS, useResource } from '../data/hooks.js';
import { callsLink } from '../data/route.js';
import type { Outcome } from '../data/types.js';
import { Card, Empty, Notice, Waiting } from '../parts/layout.js';
import { ReleaseAll } from '../parts/release-all.js';

export function Matters() {
  const matters = useResource('matters', (signal) => api(signal).matters(), FOLLOW_MS);
  const [outcome, setOutcome] = useState<Outcome>();
  return (
    <Card title="Legal holds" aside={<a href={callsLink({ held: 'true' })}>All held calls</a>}>
      <Waiting {...matters} />
      {outcome && <Notice {...outcome} />}
      {matters.data?.items.length === 0 && (
        <Empty icon="lock" title="No call is held">
          Place a hold on a call’s page, or on all the results of a search.
        </Empty>
      )}
      <ol class="marks">
        {matters.data?.items.map(({ matter, calls }) => (
          <li key={matter}>
            <div class="caption">
              {matter ? <a href={callsLink({ matter })}>{matter}</a> : 'No matter was named'}
              <small>{plural(calls, 'call')}</small>
            </div>
            <ReleaseAll matter={matter} onChange={matters.reload} onOutcome={setOutcome} />
          </li>
        ))}
      </ol>
    </Card>
  );
}
