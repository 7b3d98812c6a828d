import { listAudit } from '../../audit/log.js';
import { or503 } from '../problem.js';
import { route } from '../route.js';
import { auditPage } from '../schemas/administration.js';
import { auditQuery } from '../schemas/requests.js';

const PAGE = 50;

export const auditRoutes = [
  route({
    id: 'listAudit',
    method: 'GET',
    path: '/v1/audit',
    summary: 'The audit log, newest first',
    scope: 'audit',
    appliesLimits: true,
    query: auditQuery,
    returns: auditPage,
    async handle({ deps, search, query: { limit = PAGE, cursor: beforeSeq, ...filter } }) {
      await deps.persister.flush();
      const db = await or503('store', deps.database.reader());
      const entries = await or503('store', listAudit(db, { ...filter, ...search, beforeSeq }, limit + 1));
      const last = entries.length > limit ? entries[limit - 1] : undefined;
      return { items: entries.slice(0, limit), nextCursor: last ? String(last.seq) : null };
    },
  }),
];
