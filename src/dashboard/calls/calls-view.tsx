import { api, save } from '../data/api.js';
import { sentence } from '../data/format.js';
import { useAction, useResource } from '../data/hooks.js';
import { type Query, withoutCursor, withQuery } from '../data/route.js';
import { RECORDING_STATES } from '../parts/badges.js';
import { Filters, PERIOD, type Search } from '../parts/filters.js';
import { Icon } from '../parts/icon.js';
import { Empty, Failure, PageHead, Pages, Waiting } from '../parts/layout.js';
import { CallTable } from './call-table.js';

const options = (...values: string[]) => Object.fromEntries(values.map((value) => [value, sentence(value)]));

const SEARCH: Search = {
  path: 'calls',
  main: { name: 'number', label: 'Number', example: 'A whole phone number' },
  fields: {
    direction: { label: 'Direction', options: options('inbound', 'outbound') },
    state: { label: 'State', options: options('live', 'ended') },
    recordingState: { label: 'Recording', options: RECORDING_STATES },
    outcome: {
      label: 'Outcome',
      options: options('answered', 'busy', 'no-answer', 'cancelled', 'rejected', 'failed'),
    },
    endpoint: { label: 'Endpoint', example: 'Carrier or agent' },
    sipCode: { label: 'SIP code', example: '503' },
    prefix: { label: 'Dialled prefix', example: '+44' },
    tag: { label: 'Tag', example: 'complaint' },
    ...PERIOD,
  },
};

export function CallsView({ query }: { query: Query }) {
  const filter = withoutCursor(query);
  const path = withQuery('calls', query);
  const page = useResource(path, (signal) => api(signal).calls(query));
  const { items, nextCursor } = page.data ?? {};
  const { run, isBusy, failure } = useAction();
  const exportCsv = () => run(() => save(api().csv(filter), 'calls.csv'));

  return (
    <>
      <PageHead title="Calls" note="Newest first">
        <button disabled={!items?.length || isBusy} onClick={exportCsv}>
          <Icon name="download" /> {isBusy ? 'Exporting…' : 'Export CSV'}
        </button>
      </PageHead>
      <Filters {...SEARCH} query={filter} onRepeat={page.reload} />
      <Failure title="The export failed." failure={failure} />
      <Waiting {...page} />
      {items && (
        <section class="card" aria-label="Results">
          {items.length > 0 ? (
            <CallTable calls={items} />
          ) : path === 'calls' ? (
            <Empty icon="calls" title="No calls yet">
              Every call that passes through callreel’s dialplan routines will be listed here.
            </Empty>
          ) : (
            <Empty icon="search" title="No calls match">
              Remove a filter, or try the dialled prefix: a number must match whole, with its + if it has one.
            </Empty>
          )}
        </section>
      )}
      <Pages path="calls" noun="calls" {...{ query, nextCursor }} />
    </>
  );
}
