import { between, clock, length, NONE, timeOfDay } from '../data/format.js';
import { callsLink } from '../data/route.js';
import type { Call } from '../data/types.js';
import { Card } from '../parts/layout.js';

export function Identifiers({ call: { agents, queues, onHold, pbx } }: { call: Call }) {
  const links = (filter: string, names: string[]) =>
    names.map((name) => (
      <a key={name} href={callsLink({ [filter]: name })}>
        {name}
      </a>
    ));
  const codes = (ids: string[]) => ids.filter(Boolean).map((id) => <code key={id}>{id}</code>);
  const facts = {
    Agents: links('agent', agents),
    Queues: links('queue', queues),
    'On hold': onHold.map(({ startedAt, endedAt, offsetMs }) => (
      <span key={startedAt}>
        {offsetMs === null ? timeOfDay(startedAt) : clock(offsetMs)}
        {endedAt && ` for ${length(between(startedAt, endedAt))}`}
      </span>
    )),
    'Linked id': codes([pbx.linkedid]),
    'Unique ids': codes(pbx.uniqueids),
    'SIP Call-IDs': codes(pbx.sipCallIds),
  };
  return (
    <Card title="Who and where" aside={`PBX ${pbx.name}`}>
      <dl class="facts">
        {Object.entries(facts).map(([name, values]) => (
          <div key={name}>
            <dt class="muted">{name}</dt>
            <dd>{values.length > 0 ? values : NONE}</dd>
          </div>
        ))}
      </dl>
    </Card>
  );
}
