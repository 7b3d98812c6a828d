import { count, length, percent, score } from '../data/format.js';
import type { Query } from '../data/route.js';
import type { CallStats, Group } from '../data/types.js';
import { type Figure, FigureCells, GroupHead } from './comparison.js';
import { FigureHead } from '../parts/layout.js';
import { mosTone } from './verdict.js';

type Columns = (calls: CallStats) => Omit<Figure, 'note'>[];

const counts: Columns = ({ total, answered }) => [
  { label: 'Calls', value: count(total) },
  { label: 'Answered', value: count(answered) },
];

export const OF_A_QUEUE: Columns = (calls) => [
  ...counts(calls),
  {
    label: 'Abandoned',
    value: `${count(calls.abandoned)} (${percent(calls.abandoned / calls.total)})`,
    filter: { abandoned: 'true' },
  },
  { label: 'Mean wait', value: length(calls.waitMs?.mean) },
  { label: 'Wait p95', value: length(calls.waitMs?.p95) },
];

export const OF_A_TRUNK: Columns = ({ media, ...calls }) => [
  ...counts({ ...calls, media }),
  { label: 'Packet loss', value: percent(media?.lossRatio) },
  { label: 'Jitter', value: length(media?.jitterMs) },
  { label: 'MOS estimate', value: score(media?.mosEstimate), tone: mosTone(media) },
];

interface Props {
  heading: string;
  groups: (Group & { calls: CallStats })[];
  columns: Columns;
  filterOf: (key: string) => Query;
}

/** Groups side by side, in whole calls and not in attempts. */
export function CallFigures({ heading, groups, columns, filterOf }: Props) {
  const labels = groups[0] ? columns(groups[0].calls).map(({ label }) => label) : [];
  return (
    <table class="comparison">
      <FigureHead name={heading} figures={labels} />
      <tbody>
        {groups.map(({ key, calls }) => (
          <tr key={key}>
            <GroupHead name={key} filter={filterOf(key)} />
            <FigureCells figures={columns(calls)} filter={filterOf(key)} />
          </tr>
        ))}
      </tbody>
    </table>
  );
}
