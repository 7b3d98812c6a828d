import { useLayoutEffect, useState } from 'preact/hooks';
import { api } from '../data/api.js';
import { plural, sentence } from '../data/format.js';
import { FOLLOW_MS, useResource } from '../data/hooks.js';
import { useCan } from '../data/me.js';
import { usePlace } from '../data/place.js';
import { type Query, withoutCursor, withQuery } from '../data/route.js';
import { useHasScans } from '../data/scans.js';
import type { Outcome } from '../data/types.js';
import { RECORDING_STATES } from '../parts/badges.js';
import { Filters, type Search, YES_OR_NO } from '../parts/filters.js';
import { Empty, Notice, PageHead, Pages, Waiting } from '../parts/layout.js';
import { SCAN_FILTERS } from '../scan/words.js';
import { ResultActions } from './result-actions.js';
import { CallTable } from './call-table.js';

const options = (...values: string[]) => Object.fromEntries(values.map((value) => [value, sentence(value)]));

/** As many as can be held or downloaded at once. */
const MOST_COUNTED = 10_000;
const COUNT_EVERY_MS = 10_000;

const SEARCH: Search = {
  path: 'calls',
  main: {
    name: 'q',
    example: 'A name, a number or its last digits, an agent, an attribute or an Asterisk id',
  },
  fields: {
    number: { example: 'A whole phone number' },
    agent: { example: '101' },
    queue: { example: 'sales' },
    trunk: { example: 'carrier' },
    direction: { options: options('inbound', 'outbound') },
    state: { options: options('live', 'ended') },
    recordingState: { options: RECORDING_STATES },
    outcome: {
      options: {
        ...options('answered', 'busy', 'no-answer', 'cancelled', 'rejected', 'failed'),
        lost: 'Did not get through',
        any: 'Of any attempt',
      },
    },
    cause: {
      options: { ...options('unreachable', 'no-response'), any: 'Either cause', other: 'Neither cause' },
    },
    endpoint: { example: 'Carrier or agent' },
    sipCode: { example: '503' },
    prefix: { example: '+44' },
    tag: { example: 'complaint' },
    attribute: { example: 'order:1234' },
    held: YES_OR_NO,
    matter: { example: 'Case 7' },
    countryCode: { example: '+44' },
    minSeconds: { example: '60' },
    maxSeconds: { example: '600' },
    paused: YES_OR_NO,
    pausedBy: { example: '101' },
    suspect: YES_OR_NO,
    missed: YES_OR_NO,
    excluded: YES_OR_NO,
    abandoned: YES_OR_NO,
  },
};

function useSearch(): Search {
  const [hasScans, canListen] = [useHasScans(), useCan('listen')];
  if (!hasScans) return SEARCH;
  const said = canListen && { said: { example: 'Words in the transcript' } };
  return { ...SEARCH, fields: { ...said, scan: { options: SCAN_FILTERS }, ...SEARCH.fields } };
}

const totalInWords = (total: number) =>
  total > MOST_COUNTED ? `More than ${plural(MOST_COUNTED, 'call')}` : plural(total, 'call');

export function CallsView({ query }: { query: Query }) {
  const filter = withoutCursor(query);
  const search = useSearch();
  const path = withQuery('calls', query);
  const page = useResource(path, (signal) => api(signal).calls(query), FOLLOW_MS);
  const [outcome, setOutcome] = useState<Outcome>();
  useLayoutEffect(() => setOutcome(undefined), [path]);
  const { items, nextCursor } = page.data ?? {};
  usePlace(path, Boolean(items));

  // A count reads further than a page does, so the list does not wait for it.
  const isPaged = Boolean(nextCursor ?? query.cursor);
  const counted = useResource(
    `count ${path} ${isPaged}`,
    async (signal) =>
      isPaged ? (await api(signal).calls({ ...filter, limit: 1, countUpTo: MOST_COUNTED + 1 })).total : 0,
    COUNT_EVERY_MS,
  );
  const total = isPaged ? counted.data : items?.length;

  return (
    <>
      <PageHead title="Calls" note={total ? `${totalInWords(total)}, newest first` : 'Newest first'}>
        <ResultActions
          filter={filter}
          isEmpty={!items?.length}
          onChange={page.reload}
          onOutcome={setOutcome}
        />
      </PageHead>
      <Filters {...search} query={filter} onRepeat={page.reload} />
      {outcome && <Notice {...outcome} />}
      {page.data?.unsearched && (
        <Notice tone="warn" title="Some calls were not searched.">
          Their transcripts are encrypted, so these words may have been said in them too.
        </Notice>
      )}
      <Waiting {...page} />
      {items && (
        <section class="card" aria-label="Results">
          {items.length > 0 ? (
            <CallTable calls={items} search={filter} />
          ) : path === 'calls' ? (
            <Empty icon="calls" title="No calls yet">
              Every call that passes through callreel’s dialplan routines will be listed here.
            </Empty>
          ) : (
            <Empty icon="search" title="No calls match">
              Remove a filter, or{' '}
              {query.said
                ? 'try other words. Only whole words are found, and only in calls with a transcript.'
                : 'search for a shorter part of the name or the number.'}
            </Empty>
          )}
        </section>
      )}
      <Pages path="calls" noun="calls" {...{ query, nextCursor }} />
    </>
  );
}
