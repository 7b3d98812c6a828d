import { FOLLOW_MS, useResource } from '../data/hooks.js';
import { usePlace } from '../data/place.js';
import { type Query, withoutCursor, withQuery } from '../data/route.js';
import { Filters, type Search } from '../parts/filters.js';
import { Empty, Pages, Waiting } from '../parts/layout.js';
import { api } from '../data/api.js';
import { ACTIONS, AuditTable } from './audit-table.js';

const SEARCH: Search = {
  path: 'compliance/audit',
  main: { name: 'actor', example: 'A token’s or agent’s name' },
  fields: {
    action: {
      options: Object.fromEntries(Object.entries(ACTIONS).map(([action, [text]]) => [action, text])),
    },
    callId: { example: 'Its id' },
  },
};

export function AuditLog({ query }: { query: Query }) {
  const filter = withoutCursor(query);
  const path = withQuery('audit', query);
  const page = useResource(path, (signal) => api(signal).audit(query), FOLLOW_MS);
  const { items, nextCursor } = page.data ?? {};
  usePlace(path, Boolean(items));
  return (
    <>
      <Filters {...SEARCH} query={filter} onRepeat={page.reload} />
      <Waiting {...page} />
      {items && (
        <section class="card" aria-label="Entries">
          {items.length > 0 ? (
            <AuditTable entries={items} />
          ) : (
            <Empty icon="search" title={path === 'audit' ? 'No entries yet' : 'No entries match'}>
              Every pause, play, download, change and refusal is written here, newest first.
            </Empty>
          )}
        </section>
      )}
      <Pages path={SEARCH.path} noun="entries" {...{ query, nextCursor }} />
    </>
  );
}
