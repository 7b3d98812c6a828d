import { api, now } from '../data/api.js';
import { count, length } from '../data/format.js';
import { useResource } from '../data/hooks.js';
import { useMe } from '../data/me.js';
import { callsLink, nonEmpty, link, type Query } from '../data/route.js';
import type { AgentPauses } from '../data/types.js';
import { Card, Choice, Empty, FigureHead, Waiting } from '../parts/layout.js';
import { DAY_MS } from '../../lib/time.js';

const REFRESH_MS = 30_000;

const RANGES = [
  ['24h', 1],
  ['7d', 7],
  ['30d', 30],
  ['All', null],
] as const;

export function PausedTime({ query }: { query: Query }) {
  const [range, days] = RANGES.find(([id]) => id === query.range) ?? RANGES[1];
  const { longPauseMs } = useMe();
  const report = useResource(
    range,
    async (signal) => {
      const at = now();
      const since = days ? new Date(at - days * DAY_MS).toISOString() : '';
      const period = nonEmpty({ since, until: new Date(at).toISOString() });
      return { period, ...(await api(signal).pauseReport(period)) };
    },
    REFRESH_MS,
  );
  const ranges = RANGES.map(([id]): [string, string, boolean] => [
    id,
    link('compliance/pauses', { range: id }),
    id === range,
  ]);

  return (
    <Card title="Paused time by agent" aside={<Choice label="Range" options={ranges} />}>
      <Waiting {...report} />
      {report.data?.agents.length === 0 ? (
        <Empty icon="pause" title="No agent’s call has ended in this range">
          Once its call has ended, a pause counts for the agent who was on it, whoever asked for it.
        </Empty>
      ) : (
        report.data && (
          <>
            <Agents {...report.data} />
            <small>
              Of calls that have ended. A pause is long from {length(longPauseMs)}. Click a figure for its
              calls.
            </small>
          </>
        )
      )}
    </Card>
  );
}

const LABELS = ['Calls', 'Paused calls', 'Pauses', 'Long', 'Longest', 'In all'];

/** In the order of the labels. A figure with no call behind it has no filter. */
function figuresOf(
  row: AgentPauses,
  longPauseMs: number,
): [value: string, filter: Query | false, tone?: string][] {
  const { agent, endedCalls, calls, pauses, longPauses, longestMs, pausedMs } = row;
  const paused = calls > 0 && { pausedBy: agent ?? '-' };
  const lasting = (ms: number) => paused && { ...paused, minPauseMs: String(ms) };
  return [
    [count(endedCalls), agent !== null && { agent, state: 'ended' }],
    [count(calls), paused],
    [count(pauses), paused],
    longPauses > 0 ? [count(longPauses), lasting(longPauseMs), 'warn'] : ['0', false],
    [length(paused ? longestMs : null), lasting(longestMs)],
    [length(pausedMs), paused],
  ];
}

function Agents({ agents, period }: { agents: AgentPauses[]; period: Query }) {
  const { longPauseMs } = useMe();
  const mostMs = Math.max(1, agents[0]?.pausedMs ?? 0);
  return (
    <table class="agents comparison">
      <FigureHead name="Agent" figures={LABELS} />
      <tbody>
        {agents.map((row) => (
          <tr key={row.agent}>
            <th scope="row">
              {row.agent ?? <span class="muted">No agent</span>}
              <div class="track warn" aria-hidden="true">
                <i style={{ width: `${(100 * row.pausedMs) / mostMs}%` }} />
              </div>
            </th>
            {figuresOf(row, longPauseMs).map(([value, filter, tone = ''], place) => (
              <td key={place} class={`figure ${tone}`} data-label={LABELS[place]}>
                {filter ? <a href={callsLink({ ...period, ...filter })}>{value}</a> : value}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
