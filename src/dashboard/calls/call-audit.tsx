import { useEffect } from 'preact/hooks';
import { AuditTable } from '../compliance/audit-table.js';
import { get } from '../data/api.js';
import { useResource } from '../data/hooks.js';
import { link, withQuery } from '../data/route.js';
import type { AuditPage, Call } from '../data/types.js';
import { Card, Empty, Waiting } from '../parts/layout.js';

/** A play changes nothing in the call, so no event tells of it. */
const REFRESH_MS = 5000;

export function CallAudit({ call }: { call: Call }) {
  const path = withQuery('audit', { callId: call.id, limit: '10' });
  const page = useResource(path, (signal) => get<AuditPage>(path, signal), REFRESH_MS);
  useEffect(() => {
    if (page.data) page.reload();
  }, [call]);
  const all = link('compliance/audit', { callId: call.id });
  return (
    <Card
      title="Who heard or changed it"
      aside={<a href={all}>{page.data?.nextCursor ? 'Older entries' : 'Audit log'}</a>}
    >
      <Waiting {...page} />
      {page.data?.items.length === 0 ? (
        <Empty icon="compliance" title="Nobody yet">
          Each play, download and change of this call will be listed here.
        </Empty>
      ) : (
        page.data && <AuditTable entries={page.data.items} isOneCall />
      )}
    </Card>
  );
}
