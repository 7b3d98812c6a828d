import { can, useMe } from '../data/me.js';
import { link, type Query } from '../data/route.js';
import { canReview, useHasScans } from '../data/scans.js';
import { Choice, Lacking, PageHead } from '../parts/layout.js';
import { ReviewQueue } from '../scan/review-queue.js';
import { AuditLog } from './audit-log.js';
import { Erasure } from './erasure.js';
import { Matters } from './matters.js';
import { PausedTime } from './paused-time.js';
import { PendingRemovals } from './pending-removals.js';
import { Retention } from './retention.js';
import { People, Sessions } from './sessions.js';
import { Tokens } from './tokens.js';
import { Webhooks } from './webhooks.js';

const PAGES = [
  { id: 'audit', name: 'Audit', scope: 'audit', note: 'Who did what, newest first', cards: [AuditLog] },
  { id: 'pauses', name: 'Pauses', scope: 'read', note: 'How much was not recorded', cards: [PausedTime] },
  {
    id: 'review',
    name: 'Review',
    scope: 'admin',
    note: 'Card data that was spoken on record',
    cards: [ReviewQueue],
  },
  { id: 'holds', name: 'Holds', scope: 'admin', note: 'What is kept for which matter', cards: [Matters] },
  {
    id: 'deletion',
    name: 'Deletion',
    scope: 'admin',
    note: 'By age, or on request',
    cards: [PendingRemovals, Retention, Erasure],
  },
  {
    id: 'access',
    name: 'Access',
    scope: 'admin',
    note: 'Who can ask, and who is told',
    cards: [Sessions, People, Tokens, Webhooks],
  },
] as const;

export function ComplianceView({ id, query }: { id: string; query: Query }) {
  const me = useMe();
  const offersReview = useHasScans() || id === 'review';
  // The admin's other pages concern every call.
  const allowed = PAGES.filter((each) =>
    each.id === 'review'
      ? offersReview && canReview(me)
      : can(me, each.scope) && !(each.scope === 'admin' && me.limits),
  );
  const page = PAGES.find((each) => each.id === id) ?? allowed[0] ?? PAGES[0];
  return (
    <>
      <PageHead title="Compliance" note={page.note}>
        {allowed.some((each) => each !== page) && (
          <Choice
            label="Compliance pages"
            options={allowed.map((each) => [each.name, link(`compliance/${each.id}`), each === page])}
          />
        )}
      </PageHead>
      {allowed.includes(page) ? (
        page.cards.map((Part, index) => <Part key={index} query={query} />)
      ) : (
        <div class="card">
          <Lacking
            scope={page.id === 'review' && can(me, 'admin') ? 'read' : page.scope}
            to="see this page"
          />
        </div>
      )}
    </>
  );
}
