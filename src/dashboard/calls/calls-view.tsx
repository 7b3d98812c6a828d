import { useState } from 'preact/hooks';
import { api } from '../data/api.js';
import { sentence } from '../data/format.js';
import { useResource } from '../data/hooks.js';
import { type Query, withoutCursor, withQuery } from '../data/route.js';
import type { Outcome } from '../data/types.js';
import { RECORDING_STATES } from '../parts/badges.js';
import { Filters, PERIOD, type Search } from '../parts/filters.js';
import { Empty, Notice, PageHead, Pages, Waiting } from '../parts/layout.js';
import { ResultActions } from './result-actions.js';
import { CallTable } from './call-table.js';

const options = (...values: string[]) => Object.fromEntries(values.map((value) => [value, sentence(value)]));

const YES_OR_NO = { true: 'Yes', false: 'No' };

const SEARCH: Search = {
  path: 'calls',
  main: {
    name: 'q',
    label: 'Search',
    example: 'A name, a number or its last digits, an agent, or an Asterisk id',
  },
  fields: {
    number: { label: 'Number', example: 'A whole phone number' },
    agent: { label: 'Agent', example: '101' },
    queue: { label: 'Queue', example: 'sales' },
    trunk: { label: 'Trunk', example: 'carrier' },
    direction: { label: 'Direction', options: options('inbound', 'outbound') },
    state: { label: 'State', options: options('live', 'ended') },
    recordingState: { label: 'Recording', options: RECORDING_STATES },
    outcome: {
      label: 'Outcome',
      options: options('answered', 'busy', 'no-answer', 'cancelled', 'rejected', 'failed'),
    },
    cause: { label: 'Failed without a code', options: options('unreachable', 'no-response') },
    endpoint: { label: 'Endpoint', example: 'Carrier or agent' },
    sipCode: { label: 'SIP code', example: '503' },
    prefix: { label: 'Dialled prefix', example: '+44' },
    tag: { label: 'Tag', example: 'complaint' },
    held: { label: 'Legal hold', options: YES_OR_NO },
    matter: { label: 'Held for matter', example: 'Case 7' },
    countryCode: { label: 'Country code', example: '+44' },
    minSeconds: { label: 'Seconds at least', example: '60' },
    maxSeconds: { label: 'Seconds at most', example: '600' },
    paused: { label: 'Has a pause', options: YES_OR_NO },
    suspect: { label: 'May lack audio', options: YES_OR_NO },
    missed: { label: 'Missed', options: YES_OR_NO },
    excluded: { label: 'Excluded', options: YES_OR_NO },
    abandoned: { label: 'Abandoned', options: YES_OR_NO },
    ...PERIOD,
  },
};

export function CallsView({ query }: { query: Query }) {
  const filter = withoutCursor(query);
  const path = withQuery('calls', query);
  const page = useResource(path, (signal) => api(signal).calls(query));
  const [outcome, showOutcome] = useState<{ path: string; notice: Outcome }>();
  const setOutcome = (notice?: Outcome) => showOutcome(notice && { path, notice });
  const { items, nextCursor } = page.data ?? {};

  return (
    <>
      <PageHead title="Calls" note="Newest first">
        <ResultActions
          filter={filter}
          isEmpty={!items?.length}
          onChange={page.reload}
          onOutcome={setOutcome}
        />
      </PageHead>
      <Filters {...SEARCH} query={filter} onRepeat={page.reload} />
      {outcome?.path === path && <Notice {...outcome.notice} />}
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
              Remove a filter, or search for a shorter part of the name or the number.
            </Empty>
          )}
        </section>
      )}
      <Pages path="calls" noun="calls" {...{ query, nextCursor }} />
    </>
  );
}
