import { count, length, percent, score } from '../data/format.js';
import type { Query } from '../data/route.js';
import type { CallStats, Group } from '../data/types.js';
import { type Figure, FigureCells, GroupHead } from './comparison.js';
import { Card, FigureHead } from '../parts/layout.js';
import { mosTone } from './verdict.js';

type Columns = (calls: CallStats) => Omit<Figure, 'note'>[];

const counts: Columns = ({ total, answered }) => [
  { label: 'Calls', value: count(total) },
  { label: 'Answered', value: count(answered), filter: { result: 'answered' } },
];

export const OF_A_QUEUE: Columns = (calls) => [
  ...counts(calls),
  {
    label: 'Abandoned',
    value: `${count(calls.abandoned)} (${percent(calls.abandoned / calls.total)})`,
    filter: { result: 'abandoned' },
  },
  { label: 'Mean wait', value: length(calls.waitMs?.mean) },
  { label: 'Wait p95', value: length(calls.waitMs?.p95) },
];

export const OF_A_TRUNK: Columns = (calls) => [
  ...counts(calls),
  { label: 'Packet loss', value: percent(calls.media?.lossRatio) },
  { label: 'Jitter', value: length(calls.media?.jitterMs) },
  { label: 'MOS estimate', value: score(calls.media?.mosEstimate), tone: mosTone(calls.media) },
];

interface Props {
  title: string;
  heading: string;
  groups: (Group & { calls: CallStats })[];
  columns: Columns;
  filterOf: (key: string) => Query;
}

/** Groups side by side, in whole calls and not in attempts. */
export function CallFigures({ title, heading, groups, columns, filterOf }: Props) {
  if (!groups[0]) return null;
  const countedIn = (key: string) => ({ ...filterOf(key), result: 'any' });
  const labels = columns(groups[0].calls).map(({ label }) => label);
  return (
    <Card title={title} aside="The busiest first">
      <table class="comparison">
        <FigureHead name={heading} figures={labels} />
        <tbody>
          {groups.map(({ key, calls }) => (
            <tr key={key}>
              <GroupHead name={key} filter={countedIn(key)} />
              <FigureCells figures={columns(calls)} filter={countedIn(key)} />
            </tr>
          ))}
        </tbody>
      </table>
    </Card>
  );
}
