import { useHeartbeat } from '../data/events.js';
import { useStatus, useTrouble } from '../data/live.js';

/** The top bar's badge. It keeps the heartbeat to itself, so that no page is drawn again for it. */
export function Connection() {
  const { heard, hasFailed } = useHeartbeat();
  const isStoreDown = useStatus().data?.store === false;
  const trouble = useTrouble(heard, hasFailed) ?? (isStoreDown ? 'Database down' : undefined);
  return (
    <span role="status" class={`badge ${trouble ? 'bad' : heard ? 'good' : ''}`}>
      {trouble ?? (heard ? 'Connected' : 'Connecting')}
    </span>
  );
}
