import { useEffect } from 'preact/hooks';
import { AuditTable } from '../compliance/audit-table.js';
import { useResource } from '../data/hooks.js';
import { link } from '../data/route.js';
import type { Call } from '../data/types.js';
import { Card, Empty, Waiting } from '../parts/layout.js';
import { api } from '../data/api.js';

/** A play changes nothing in the call, so no event tells of it. */
const REFRESH_MS = 5000;

export function CallAudit({ call }: { call: Call }) {
  const page = useResource(
    call.id,
    (signal) => api(signal).audit({ callId: call.id, limit: 10 }),
    REFRESH_MS,
  );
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
