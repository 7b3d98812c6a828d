import { pipeline } from 'node:stream/promises';
import type { Position } from '../../db/calls/filter.js';
import { coverageIn } from '../../reports/coverage.js';
import { csvHead } from '../../reports/csv.js';
import { pausesByAgent } from '../../reports/pause-report.js';
import { MAX_GROUPS } from '../../reports/statistics.js';
import { audit, auditedFilter } from '../auth.js';
import { Problem, ignoreHangUp, or503 } from '../problem.js';
import { route } from '../route.js';
import { pauseReport } from '../schemas/administration.js';
import { coverage, report } from '../schemas/calls.js';
import { exportQuery, periodQuery, statsQuery } from '../schemas/requests.js';

export const reportRoutes = [
  route({
    id: 'getStats',
    method: 'GET',
    path: '/v1/stats',
    summary: 'Statistics over attempts, and over calls by trunk or by queue',
    scope: 'read',
    appliesLimits: true,
    query: statsQuery,
    returns: report,
    async handle({ deps, response, query, search }) {
      await deps.persister.flush();
      const json = await or503('store', deps.reporter.stats({ ...query, ...search }, response)).catch(
        (error: unknown) => {
          if (!response.destroyed) throw error;
          return '';
        },
      );
      if (json !== null) return json;
      const detail = `groupBy gives more than ${MAX_GROUPS} groups: narrow the search`;
      throw new Problem('invalid_request', detail, { field: 'groupBy' });
    },
  }),
  // It is closed to a limited token: a missed call may have no agent, queue or tag, so its share would look too good.
  route({
    id: 'getCoverage',
    method: 'GET',
    path: '/v1/coverage',
    summary: 'How many of the calls on trunks were recorded, and for how long nobody looked',
    scope: 'read',
    query: periodQuery,
    returns: coverage,
    async handle({ deps, query }) {
      await deps.persister.flush();
      return or503('store', coverageIn(deps.database, deps.watchedTime, query));
    },
  }),
  route({
    id: 'getPauseReport',
    method: 'GET',
    path: '/v1/reports/pauses',
    summary: 'Paused time, and forgotten pauses, for each agent',
    scope: 'read',
    appliesLimits: true,
    query: periodQuery,
    returns: pauseReport,
    async handle({ deps, query, search }) {
      await deps.persister.flush();
      return {
        agents: await or503(
          'store',
          pausesByAgent(deps.database, deps.settings.longPauseSeconds * 1000, { ...query, ...search }),
        ),
      };
    },
  }),
  route({
    id: 'exportCalls',
    method: 'GET',
    path: '/v1/calls.csv',
    summary: 'Export a whole search',
    scope: 'read',
    appliesLimits: true,
    query: exportQuery,
    returns: 'text/csv',
    async handle({ deps, request, response, query: filter, search }) {
      const pageAfter = (before?: Position) =>
        or503('store', deps.reporter.csvPage({ ...filter, ...search, before }));
      await deps.persister.flush();
      // Before the headers, so that a store that is down gets its 503.
      const first = await pageAfter();
      const detail = { format: 'csv', ...auditedFilter(filter) };
      await audit(deps, request, { action: 'export', detail });

      async function* text() {
        yield csvHead();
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
