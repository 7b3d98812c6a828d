import { Trunks } from '../../calls/model/trunks.js';
import { useResource } from '../data/hooks.js';
import { useMe } from '../data/me.js';
import { callsLink, link, type Query } from '../data/route.js';
import { Card, Choice, Empty, PageHead, Tile, Waiting } from '../parts/layout.js';
import { CallFigures, OF_A_QUEUE, OF_A_TRUNK } from './call-figures.js';
import { Charts, colourOf } from './charts.js';
import { Comparison, figuresOf } from './comparison.js';
import { CoverageCard } from './coverage.js';
import { fittingRange, type History, loadHistory, type Range, RANGES, rangeStart } from './history.js';
import { Verdict } from './verdict.js';

/** An outbound call dials a carrier, and an inbound one an agent. */
const DIALLED = { outbound: 'Carrier', inbound: 'Agent' };
type Direction = keyof typeof DIALLED;
const MAX_ROWS = 10;
const BREAKDOWNS = [
  { groups: 'countries', title: 'Dialled countries', heading: 'Country code', name: 'countryCode' },
  { groups: 'agents', title: 'Attempts by agent', heading: 'Agent', name: 'agent' },
] as const;

export function QualityView({ query }: { query: Query }) {
  const chosen = RANGES.find(({ id }) => id === query.range);
  const fitting = useResource(chosen?.id ?? '', async (signal) => chosen ?? fittingRange(signal));
  const range = chosen ?? fitting.data;
  const direction = query.direction === 'inbound' ? 'inbound' : 'outbound';
  const to = (changes: Query) => link('quality', { ...query, ...changes });

  return (
    <>
      <PageHead title="Quality" note={range ? `The last ${range.name}. Click a figure for its calls.` : '…'}>
        <Choice
          label="Who was dialled"
          options={Object.entries(DIALLED).map(([id, name]) => [
            `${name}s`,
            to({ direction: id }),
            id === direction,
          ])}
        />
        <Choice label="Range" options={RANGES.map(({ id }) => [id, to({ range: id }), id === range?.id])} />
      </PageHead>
      {range ? <Period range={range} direction={direction} /> : <Waiting {...fitting} />}
    </>
  );
}

function Period({ range, direction }: { range: Range; direction: Direction }) {
  const { trunkPattern } = useMe();
  const history = useResource(
    `${range.id} ${direction} ${trunkPattern}`,
    (signal) => loadHistory(range, direction, new Trunks(trunkPattern), signal),
    range.refreshMs,
  );
  const { data } = history;
  return (
    <>
      <Waiting {...history} />
      {data && <Summary history={data} period={`in the last ${range.name}`} direction={direction} />}
      <CoverageCard name={range.name} sinceOf={(now) => rangeStart(range, now)} refreshMs={range.refreshMs} />
      {data && data.totals.attempts > 0 && <Details history={data} />}
    </>
  );
}

function Summary({ history, period, direction }: { history: History; period: string; direction: Direction }) {
  const { filter, totals, endpoints, recent } = history;
  const { since, until } = filter;
  const dialled = DIALLED[direction];
  return (
    <>
      <Verdict whole={{ groups: endpoints, filter, period }} recent={recent} noun={dialled.toLowerCase()} />
      {totals.attempts === 0 ? (
        <div class="card">
          <Empty icon="quality" title={`No ${direction} attempts ${period}`}>
            There is nothing to judge, so try a longer range. An attempt is counted when its <code>Dial</code>{' '}
            or <code>Queue</code> has the options <code>B(callreel-dial^s^1)b(callreel-leg^s^1)</code>.
          </Empty>
        </div>
      ) : (
        <Endpoints history={history} dialled={dialled} />
      )}
      <CallFigures
        title="Calls by queue"
        heading="Queue"
        groups={history.queues}
        columns={OF_A_QUEUE}
        filterOf={(queue) => ({ since, until, queue })}
      />
      <CallFigures
        title="Inbound calls by trunk"
        heading="Trunk"
        groups={history.trunks}
        columns={OF_A_TRUNK}
        filterOf={(trunk) => ({ since, until, direction: 'inbound', trunk })}
      />
    </>
  );
}

function Endpoints({ history, dialled }: { history: History; dialled: string }) {
  const { filter, totals, endpoints } = history;
  return (
    <>
      <div class="tiles six">
        {figuresOf(totals).map(({ filter: own, ...figure }) => (
          <Tile key={figure.label} {...figure} href={callsLink({ ...filter, ...own })} />
        ))}
      </div>
      <Card title={`${dialled}s`} aside="Failing first, then by attempts">
        <Comparison
          heading={dialled}
          groups={endpoints}
          filterOf={(endpoint) => ({ ...filter, endpoint })}
          colourOf={(endpoint) => colourOf(history, endpoint)}
        />
      </Card>
    </>
  );
}

function Details({ history }: { history: History }) {
  const { filter } = history;
  return (
    <>
      <Charts history={history} />
      {BREAKDOWNS.filter(({ groups }) => history[groups].length > 0).map(
        ({ groups, title, heading, name }) => (
          <Card key={title} title={title} aside="The busiest">
            <Comparison
              heading={heading}
              groups={history[groups].slice(0, MAX_ROWS)}
              filterOf={(key) => ({ ...filter, [name]: key })}
            />
          </Card>
        ),
      )}
    </>
  );
}
