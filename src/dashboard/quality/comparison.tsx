import { count, delay, length, NONE, percent, plural, score } from '../data/format.js';
import { callsLink, type Query } from '../data/route.js';
import type { Group, Stats } from '../data/types.js';
import type { Tone } from '../parts/layout.js';
import { codeMarks } from './charts.js';
import { causeOf, mosTone, nerTone } from './verdict.js';

export interface Figure {
  label: string;
  note: string;
  value: string;
  tone?: Tone;
  /** What narrows the group's calls to those behind this figure. */
  filter?: Query;
}

export function figuresOf(stats: Stats): Figure[] {
  const { attempts, answered, asr, ner, acdMs, pddMs, media } = stats;
  const filter = { outcome: 'answered' };
  return [
    { label: 'Attempts', note: 'A call may make several', value: count(attempts) },
    { label: 'ASR', note: `${count(answered)} answered`, value: percent(asr), filter },
    { label: 'NER', note: 'Got through', value: percent(ner), tone: nerTone(stats) },
    { label: 'ACD', note: 'Mean talk time', value: length(acdMs), filter },
    { label: 'Delay p95', note: `Median ${delay(pddMs?.p50)}`, value: delay(pddMs?.p95) },
    {
      label: 'MOS estimate',
      note: media ? `${percent(media.lossRatio)} packet loss` : 'No RTCP reports',
      value: score(media?.mosEstimate),
      tone: mosTone(media),
      filter,
    },
  ];
}

export function GroupHead({ name, filter, colour }: { name: string; filter: Query; colour?: string }) {
  return (
    <th scope="row">
      <a class={colour && `key ${colour}`} href={callsLink(filter)}>
        {name || NONE}
      </a>
    </th>
  );
}

export function FigureCells({ figures, filter }: { figures: Omit<Figure, 'note'>[]; filter: Query }) {
  return figures.map(({ label, value, tone = '', filter: own }) => (
    <td key={label} class={`figure ${tone}`} data-label={label}>
      <a href={callsLink({ ...filter, ...own })}>{value}</a>
    </td>
  ));
}

interface Props {
  heading: string;
  groups: Group[];
  filterOf: (key: string) => Query;
  colourOf?: (key: string) => string;
}

/** Groups side by side. Each figure is a link to its calls. */
export function Comparison({ heading, groups, filterOf, colourOf }: Props) {
  return (
    <table class="comparison">
      <thead>
        <tr>
          <th>{heading}</th>
          {groups[0] &&
            figuresOf(groups[0]).map(({ label }) => (
              <th key={label} class="figure">
                {label}
              </th>
            ))}
          <th>Results</th>
          <th>Commonest fault</th>
        </tr>
      </thead>
      <tbody>
        {groups.map((group) => {
          const to = (filter?: Query) => callsLink({ ...filterOf(group.key), ...filter });
          const cause = causeOf(group);
          return (
            <tr key={group.key}>
              <GroupHead name={group.key} filter={filterOf(group.key)} colour={colourOf?.(group.key)} />
              <FigureCells figures={figuresOf(group)} filter={filterOf(group.key)} />
              <td>
                <div class="mix">
                  {codeMarks(group).map(({ name, colour, value, filter }) => (
                    <a
                      key={name}
                      class={colour}
                      style={{ flexGrow: value }}
                      href={to(filter)}
                      title={`${name}: ${plural(value, 'attempt')}`}
                    />
                  ))}
                </div>
              </td>
              <td>
                {cause && (
                  <a href={to(cause.filter)} title={cause.meaning}>
                    {cause.name} <small>× {plural(cause.times, 'attempt')}</small>
                  </a>
                )}
              </td>
            </tr>
          );
        })}
      </tbody>
    </table>
  );
}
