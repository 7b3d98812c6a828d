import { callsLink, link } from '../data/route.js';
import type { Alert } from '../data/types.js';
import { Notice } from '../parts/layout.js';

function Action({ condition, calls }: Alert) {
  if (calls)
    return (
      <a class="button" href={callsLink(calls)}>
        See the calls
      </a>
    );
  return condition === 'removal_stuck' ? (
    <a class="button" href={link('compliance/deletion')}>
      See why
    </a>
  ) : null;
}

export function Alerts({ alerts }: { alerts: Alert[] }) {
  return (
    <>
      {alerts.map((alert) => (
        <Notice
          key={`${alert.condition} ${alert.subject ?? ''}`}
          tone="bad"
          title={`${alert.title}.`}
          action={<Action {...alert} />}
        >
          {alert.detail}
        </Notice>
      ))}
    </>
  );
}
