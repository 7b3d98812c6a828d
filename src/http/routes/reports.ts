import { pipeline } from 'node:stream/promises';
import type { Position } from '../../db/calls/filter.js';
import { CSV_HEAD } from '../../reports/csv.js';
import { pausesByAgent } from '../../reports/pause-report.js';
import { MAX_GROUPS } from '../../reports/statistics.js';
import { audit } from '../auth.js';
import { Problem, ignoreHangUp, or503 } from '../problem.js';
import { route } from '../route.js';
import { pauseReport } from '../schemas/administration.js';
import { report } from '../schemas/calls.js';
import { exportQuery, periodQuery, statsQuery } from '../schemas/requests.js';

export const reportRoutes = [
  route({
    id: 'getStats',
    method: 'GET',
    path: '/v1/stats',
    summary: 'Statistics over attempts',
    scope: 'read',
    query: statsQuery,
    returns: report,
    async handle({ deps, response, query }) {
      await deps.persister.flush();
      const json = await or503('store', deps.reporter.stats(query, response)).catch((error: unknown) => {
        if (!response.destroyed) throw error;
        return '';
      });
      if (json !== null) return json;
      const detail = `groupBy gives more than ${MAX_GROUPS} groups: narrow the search`;
      throw new Problem('invalid_request', detail, { field: 'groupBy' });
    },
  }),
  route({
    id: 'getPauseReport',
    method: 'GET',
    path: '/v1/reports/pauses',
    summary: 'Paused time for each agent',
    scope: 'read',
    query: periodQuery,
    returns: pauseReport,
    async handle({ deps, query: { since, until } }) {
      const db = await or503('store', deps.database.reader());
      return {
        agents: await or503('store', pausesByAgent(db, deps.settings.longPauseSeconds * 1000, since, until)),
      };
    },
  }),
  route({
    id: 'exportCalls',
    method: 'GET',
    path: '/v1/calls.csv',
    summary: 'Export a whole search',
    scope: 'read',
    query: exportQuery,
    returns: 'text/csv',
    async handle({ deps, request, response, query: filter }) {
      const pageAfter = (before?: Position) => or503('store', deps.reporter.csvPage({ ...filter, before }));
      await deps.persister.flush();
      // Before the headers, so that a store that is down gets its 503.
      const first = await pageAfter();
      const { number, prefix, ...rest } = filter;
      // The audit log outlives an erasure, so it gets no number.
      const detail = { format: 'csv', ...rest, ...((number ?? prefix) && { byNumber: true }) };
      await audit(deps, request, { action: 'export', detail });

      async function* text() {
        yield CSV_HEAD;
        for (let page = first; ; page = await pageAfter(page.next)) {
          yield page.text;
          if (!page.next) return;
        }
      }
      response.attachment('calls.csv');
      if (request.method === 'HEAD') response.end();
      else await pipeline(text, response).catch(ignoreHangUp);
    },
  }),
];
