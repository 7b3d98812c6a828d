import { z } from 'zod';
import { OUTDATED } from '../../calls/control.js';
import { withDeadline } from '../../lib/deadline.js';
import { DAY_MS } from '../../lib/time.js';
import { type Coverage, coverageIn } from '../../reports/coverage.js';
import type { RouteDeps } from '../deps.js';
import { Problem } from '../problem.js';
import { route } from '../route.js';
import { health, status } from '../schemas/calls.js';

const COVERAGE_DEADLINE_MS = 2000;

/** These answer while the database is down, which is when they are wanted most. */
export const healthRoutes = [
  route({
    id: 'getLiveness',
    method: 'GET',
    path: '/healthz',
    summary: 'Whether the process runs',
    scope: 'open',
    returns: z.object({ status: z.literal('ok') }),
    handle: () => ({ status: 'ok' as const }),
  }),
  route({
    id: 'getReadiness',
    method: 'GET',
    path: '/readyz',
    summary: 'Whether every link is up',
    scope: 'open',
    returns: health,
    async handle({ deps }) {
      const checks = await deps.checkHealth();
      const down = Object.entries(checks).flatMap(([name, isUp]) => (isUp ? [] : name));
      const cause = checks.storeProblem ? ` ${checks.storeProblem}` : '';
      const remedy = deps.control.isOutdated() ? ` ${OUTDATED}.` : '';
      if (down.length > 0)
        throw new Problem('not_ready', `Not ready: ${down.join(', ')}.${cause}${remedy}`, checks);
      return checks;
    },
  }),
  route({
    id: 'getStatus',
    method: 'GET',
    path: '/v1/status',
    summary: 'Alerts, links, live calls, merges and disks',
    scope: 'read',
    returns: status,
    handle: async ({ deps }) => ({ ...(await deps.readStatus()), alerts: deps.alerts.firing() }),
  }),
  route({
    id: 'getMetrics',
    method: 'GET',
    path: '/metrics',
    summary: 'Metrics for Prometheus',
    scope: 'read',
    returns: 'text/plain',
    async handle({ deps, response }) {
      const [status, coverage] = await Promise.all([deps.readStatus(), coverageOfLastDay(deps)]);
      const text = await deps.metrics.render(status, coverage, deps.alerts.firing());
      response.set('Content-Type', deps.metrics.contentType).end(text);
    },
  }),
  route({
    id: 'getHealth',
    method: 'GET',
    path: '/v1/health',
    summary: 'The fields of /readyz, with 200 whatever they are',
    scope: 'any',
    returns: health,
    handle: ({ deps }) => deps.checkHealth(),
  }),
];

/** Undefined if the database does not answer in time. */
function coverageOfLastDay({ database, watchedTime }: RouteDeps): Promise<Coverage | undefined> {
  const counted = coverageIn(database, watchedTime, { since: Date.now() - DAY_MS });
  return withDeadline(COVERAGE_DEADLINE_MS, counted).catch(() => undefined);
}
