import { callsLink } from '../data/route.js';
import type { Call } from '../data/types.js';
import { Card } from '../parts/layout.js';

export function Attributes({ call: { attributes = {} } }: { call: Call }) {
  const entries = Object.entries(attributes);
  if (entries.length === 0) return null;
  return (
    <Card title="Attributes">
      <dl class="facts">
        {entries.map(([key, value]) => (
          <div key={key}>
            <dt class="muted">{key}</dt>
            <dd>
              <a href={callsLink({ attribute: `${key}:${value}` })}>{value}</a>
            </dd>
          </div>
        ))}
      </dl>
    </Card>
  );
}
