import { count, delay, percent } from '../data/format.js';
import { callsLink } from '../data/route.js';
import { describeCode, KINDS } from '../../calls/model/sip-codes.js';
import type { Stats } from '../data/types.js';
import { Card } from '../parts/layout.js';
import { Chart, type Mark, roundUp } from './chart.js';
import type { History } from './history.js';
import { unreachedFaults } from './verdict.js';

export const colourOf = ({ lines }: History, endpoint: string) => `line-${lines.indexOf(endpoint)}`;

const largest = (values: number[]) => Math.max(0, ...values);

/** Answered first, and faults last, so that the same colours lie together. */
export function codeMarks(stats: Stats): Mark[] {
  const marks = Object.entries(stats.sipCodes).map(([sipCode, value]): Mark => {
    const { name, kind } = describeCode(sipCode);
    return { name: `${sipCode} ${name}`, colour: kind, value, filter: { sipCode } };
  });
  for (const { name, times: value, filter } of unreachedFaults(stats))
    if (value > 0) marks.push({ name, colour: 'network', value, filter });
  const order = Object.keys(KINDS);
  marks.sort((a, b) => order.indexOf(a.colour) - order.indexOf(b.colour));
  const rest = stats.attempts - marks.reduce((sum, { value }) => sum + value, 0);
  return rest > 0
    ? [...marks, { name: 'No code', colour: 'uncoded', value: rest, filter: { cause: 'other' } }]
    : marks;
}

interface LinesProps {
  history: History;
  title: string;
  note: string;
  valueOf: (stats: Stats) => number | null;
  format: (value: number) => string;
}

function Lines({ history, title, note, valueOf, format }: LinesProps) {
  const { steps, lines, filter } = history;
  const marks = steps.map(({ endpoints }) =>
    endpoints.flatMap((group): Mark[] => {
      const [name, value] = [group.key, valueOf(group)];
      if (value === null || !lines.includes(name)) return [];
      return [{ name, colour: colourOf(history, name), value, filter: { endpoint: name } }];
    }),
  );
  const top = format === percent ? 1 : roundUp(largest(marks.flat().map(({ value }) => value)));

  /** A step with nothing to measure breaks the line, since a zero would be a lie. */
  function pathOf(endpoint: string): string {
    const values = marks.map((own) => own.find(({ name }) => name === endpoint)?.value);
    const point = (value: number | undefined, x: number) =>
      value === undefined
        ? ''
        : `${values[x - 1] === undefined ? 'M' : 'L'}${x + 0.5} ${100 - (100 * value) / top}`;
    return values.map(point).join('');
  }

  return (
    <Card title={title} aside={note}>
      <Chart history={history} shape="dot" marks={marks} top={top} format={format}>
        <svg viewBox={`0 0 ${steps.length} 100`} preserveAspectRatio="none" aria-hidden="true">
          {lines.map((endpoint) => (
            <path key={endpoint} class={colourOf(history, endpoint)} d={pathOf(endpoint)} />
          ))}
        </svg>
      </Chart>
      <div class="row legend">
        {lines.map((endpoint) => (
          <a
            key={endpoint}
            class={`key ${colourOf(history, endpoint)}`}
            href={callsLink({ ...filter, endpoint })}
          >
            {endpoint}
          </a>
        ))}
      </div>
    </Card>
  );
}

export function Charts({ history }: { history: History }) {
  const { steps } = history;
  return (
    <div class="halves">
      <Lines history={history} title="ASR" note="Answered" valueOf={({ asr }) => asr} format={percent} />
      <Lines history={history} title="NER" note="Got through" valueOf={({ ner }) => ner} format={percent} />
      <Lines
        history={history}
        title="Post-dial delay"
        note="95th percentile"
        valueOf={({ pddMs }) => pddMs?.p95 ?? null}
        format={delay}
      />
      <Card title="SIP codes" aside="Attempts">
        <Chart
          history={history}
          shape="slice"
          marks={steps.map(({ totals }) => (totals ? codeMarks(totals) : []))}
          top={roundUp(largest(steps.map(({ totals }) => totals?.attempts ?? 0)))}
          format={count}
        />
        <div class="row legend">
          {Object.entries({ ...KINDS, uncoded: 'No code' }).map(([kind, name]) => (
            <span key={kind} class={`key ${kind}`}>
              {name}
            </span>
          ))}
        </div>
      </Card>
    </div>
  );
}
