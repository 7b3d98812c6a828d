import { api, now } from '../data/api.js';
import { count, length } from '../data/format.js';
import { useResource } from '../data/hooks.js';
import { useMe } from '../data/me.js';
import { nonEmpty, link, type Query } from '../data/route.js';
import type { AgentPauses } from '../data/types.js';
import { Card, Choice, Empty, FigureHead, Waiting } from '../parts/layout.js';
import { DAY_MS } from '../../lib/time.js';

const RANGES = [
  ['24h', 1],
  ['7d', 7],
  ['30d', 30],
  ['All', null],
] as const;

export function PausedTime({ query }: { query: Query }) {
  const [range, days] = RANGES.find(([id]) => id === query.range) ?? RANGES[1];
  const { longPauseMs } = useMe();
  const report = useResource(range, async (signal) => {
    const since = days ? new Date(now() - days * DAY_MS).toISOString() : '';
    const { agents } = await api(signal).pauseReport(nonEmpty({ since }));
    return agents;
  });
  const ranges = RANGES.map(([id]): [string, string, boolean] => [
    id,
    link('compliance/pauses', { range: id }),
    id === range,
  ]);

  return (
    <Card title="Paused time by agent" aside={<Choice label="Range" options={ranges} />}>
      <Waiting {...report} />
      {report.data?.length === 0 ? (
        <Empty icon="pause" title="No pauses in this range">
          Once its call has ended, a pause counts for the agent who was on it, whoever asked for it.
        </Empty>
      ) : (
        report.data && (
          <>
            <Agents agents={report.data} />
            <small>Of calls that have ended. A pause is long from {length(longPauseMs)}.</small>
          </>
        )
      )}
    </Card>
  );
}

function Agents({ agents }: { agents: AgentPauses[] }) {
  const mostMs = Math.max(1, agents[0]?.pausedMs ?? 0);
  return (
    <table class="agents">
      <FigureHead name="Agent" figures={['Calls', 'Pauses', 'Long', 'Longest', 'In all']} />
      <tbody>
        {agents.map(({ agent, calls, pauses, longPauses, longestMs, pausedMs }) => (
          <tr key={agent}>
            <th scope="row">
              {agent ?? <span class="muted">No agent</span>}
              <div class="track warn" aria-hidden="true">
                <i style={{ width: `${(100 * pausedMs) / mostMs}%` }} />
              </div>
            </th>
            <td class="figure">{count(calls)}</td>
            <td class="figure">{count(pauses)}</td>
            <td class={`figure ${longPauses > 0 ? 'warn' : ''}`}>{count(longPauses)}</td>
            <td class="figure">{length(longestMs)}</td>
            <td class="figure">{length(pausedMs)}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
