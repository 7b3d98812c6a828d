import { useState } from 'preact/hooks';
import { explain, get, request } from '../data/api.js';
import { useResource } from '../data/hooks.js';
import { callsLink, type Query, withQuery } from '../data/route.js';
import type { CallPage } from '../data/types.js';
import { Icon } from '../parts/icon.js';
import { Empty, Notice, PageHead, Waiting } from '../parts/layout.js';
import { CallTable } from './call-table.js';
import { Filters } from './filters.js';

export function CallsView({ query }: { query: Query }) {
  const { cursor, ...filter } = query;
  const path = withQuery('calls', query);
  const page = useResource(path, (signal) => get<CallPage>(path, signal));
  const { items, nextCursor } = page.data ?? {};
  const [exporting, setExporting] = useState<{ failure?: string }>();
  const isExporting = exporting && !exporting.failure;

  async function exportCsv() {
    setExporting({});
    try {
      const href = URL.createObjectURL(await (await request(withQuery('calls.csv', filter))).blob());
      Object.assign(document.createElement('a'), { href, download: 'calls.csv' }).click();
      URL.revokeObjectURL(href);
      setExporting(undefined);
    } catch (error) {
      setExporting({ failure: explain(error) });
    }
  }

  return (
    <>
      <PageHead title="Calls" note="Newest first">
        <button disabled={!items?.length || isExporting} onClick={() => void exportCsv()}>
          <Icon name="download" /> {isExporting ? 'Exporting…' : 'Export CSV'}
        </button>
      </PageHead>
      <Filters query={filter} onRepeat={page.reload} />
      {exporting?.failure && (
        <Notice tone="bad" title="The export failed.">
          {exporting.failure}
        </Notice>
      )}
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
      <nav class="row pages" aria-label="Pages" onClick={() => scrollTo(0, 0)}>
        {cursor && (
          <a class="button" href={callsLink(filter)}>
            Newest calls
          </a>
        )}
        {nextCursor && (
          <a class="button" href={callsLink({ ...filter, cursor: nextCursor })}>
            Older calls
          </a>
        )}
      </nav>
    </>
  );
}
