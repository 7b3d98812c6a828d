import { api, now } from '../data/api.js';
import { count, length } from '../data/format.js';
import { useResource } from '../data/hooks.js';
import { useMe } from '../data/me.js';
import { callsLink, nonEmpty, link, type Query } from '../data/route.js';
import { useHasScans } from '../data/scans.js';
import type { AgentPauses } from '../data/types.js';
import { Card, Choice, Empty, Waiting } from '../parts/layout.js';
import { CAN_MISS } from '../scan/words.js';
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
    link('compliance/pauses', { ...query, range: id }),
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
        report.data && <Agents {...report.data} query={query} />
      )}
    </Card>
  );
}

interface Column {
  label: string;
  valueOf: (row: AgentPauses) => number | null;
  format?: typeof count;
  /** It is asked only for a figure with calls behind it. */
  filterOf: (row: AgentPauses, longPauseMs: number) => Query;
  warns?: true;
}

const pausedBy = ({ agent }: AgentPauses) => ({ pausedBy: agent ?? '-' });
const lasting = (row: AgentPauses, ms: number) => ({ ...pausedBy(row), minPauseMs: String(ms) });
const endedWith = ({ agent }: AgentPauses) => ({ agent: agent ?? '', state: 'ended' });

/** By the name that `sort` has in the address. */
const COLUMNS: Record<string, Column> = {
  calls: { label: 'Calls', valueOf: (row) => row.endedCalls, filterOf: endedWith },
  paused: { label: 'Paused calls', valueOf: (row) => row.calls, filterOf: pausedBy },
  pauses: { label: 'Pauses', valueOf: (row) => row.pauses, filterOf: pausedBy },
  long: { label: 'Long', valueOf: (row) => row.longPauses, filterOf: lasting, warns: true },
  longest: {
    label: 'Longest',
    valueOf: (row) => (row.calls > 0 ? row.longestMs : null),
    format: length,
    filterOf: (row) => lasting(row, row.longestMs),
  },
  time: { label: 'In all', valueOf: (row) => row.pausedMs, format: length, filterOf: pausedBy },
};

const SCAN_COLUMNS: Record<string, Column> = {
  scanned: {
    label: 'Scanned',
    valueOf: (row) => row.scannedCalls,
    filterOf: (row) => ({ ...endedWith(row), scan: 'done' }),
  },
  forgot: {
    label: 'Forgot to pause',
    // With no call scanned, a zero would be good news that nobody has checked.
    valueOf: (row) => (row.scannedCalls === 0 && row.spokenCardCalls === 0 ? null : row.spokenCardCalls),
    filterOf: ({ agent }) => ({ spokenCardBy: agent ?? '-' }),
    warns: true,
  },
};

function Agents({ agents, period, query }: { agents: AgentPauses[]; period: Query; query: Query }) {
  const { longPauseMs } = useMe();
  const hasScans = useHasScans();
  const columns = Object.entries({ ...COLUMNS, ...(hasScans && SCAN_COLUMNS) });
  const [sort, sorted] = columns.find(([name]) => name === query.sort) ?? ['time'];
  const rank = (row: AgentPauses) => sorted?.valueOf(row) ?? -1;
  const mostMs = Math.max(1, agents[0]?.pausedMs ?? 0);

  function cell(row: AgentPauses, { label, valueOf, format = count, filterOf, warns }: Column) {
    const value = valueOf(row);
    return (
      <td key={label} class={value && warns ? 'figure warn' : 'figure'} data-label={label}>
        {value ? (
          <a href={callsLink({ ...period, ...filterOf(row, longPauseMs) })}>{format(value)}</a>
        ) : (
          format(value)
        )}
      </td>
    );
  }

  return (
    <>
      <table class="agents comparison">
        <thead>
          <tr>
            <th>Agent</th>
            {columns.map(([name, { label }]) => (
              <th key={name} class="figure" aria-sort={name === sort ? 'descending' : undefined}>
                <a href={link('compliance/pauses', { ...query, sort: name })} title="Sort by this">
                  {label}
                </a>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {agents
            .toSorted((a, b) => rank(b) - rank(a))
            .map((row) => (
              <tr key={row.agent}>
                <th scope="row">
                  {row.agent ?? <span class="muted">No agent</span>}
                  <div class="track warn" aria-hidden="true">
                    <i style={{ width: `${(100 * row.pausedMs) / mostMs}%` }} />
                  </div>
                </th>
                {columns.map(([, column]) => cell(row, column))}
              </tr>
            ))}
        </tbody>
      </table>
      <small>
        Of calls that have ended. A pause is long from {length(longPauseMs)}. Click a figure for its calls.
        {hasScans && ` “Forgot to pause” counts calls with a finding that was not dismissed. ${CAN_MISS}`}
      </small>
    </>
  );
}
