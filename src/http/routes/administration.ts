import { Router } from 'express';
import { listAudit } from '../../audit/log.js';
import { pausesByAgent } from '../../reports/pause-report.js';
import { identityOf, needs } from '../auth.js';
import { jsonBody } from '../json-body.js';
import type { ApiParts } from '../deps.js';
import { or503 } from '../problem.js';
import { auditQuery, erasureBody, allowMethods, parse, periodQuery, replayBody } from '../schemas/requests.js';

const PAGE = 50;

/** What concerns the whole installation: who may do what, what was done, and what is to go. */
export function administrationRoutes(parts: ApiParts): Router {
  const { persister, database, eventLog, outbox, recordingDeleter, retention, tokens } = parts;
  const router = Router();
  const longPauseMs = parts.longPauseSeconds * 1000;
  const reader = () => or503('store', database.reader());

  router
    .route('/me')
    .get((request, response) => {
      response.json({ ...identityOf(request), longPauseMs });
    })
    .all(allowMethods('GET'));

  router
    .route('/tokens')
    .get(needs('admin'), async (_request, response) => {
      response.json({ items: await or503('store', tokens.list()) });
    })
    .all(allowMethods('GET'));

  router
    .route('/audit')
    .get(needs('admin'), async (request, response) => {
      const { limit = PAGE, cursor: beforeSeq, ...filter } = parse(auditQuery, request.query);
      await persister.flush();
      const entries = await or503('store', listAudit(await reader(), { ...filter, beforeSeq }, limit + 1));
      const last = entries.length > limit ? entries[limit - 1] : undefined;
      response.json({ items: entries.slice(0, limit), nextCursor: last ? String(last.seq) : null });
    })
    .all(allowMethods('GET'));

  router
    .route('/reports/pauses')
    .get(needs('read'), async (request, response) => {
      const { since, until } = parse(periodQuery, request.query);
      response.json({
        agents: await or503('store', pausesByAgent(await reader(), longPauseMs, since, until)),
      });
    })
    .all(allowMethods('GET'));

  router
    .route('/retention')
    .get(needs('admin'), async (_request, response) => {
      response.json(await or503('store', retention.run({ isDryRun: true })));
    })
    .post(needs('admin'), async (request, response) => {
      response.json(
        await or503('store', retention.run({ isDryRun: false, actor: identityOf(request).name })),
      );
    })
    .all(allowMethods('GET', 'POST'));

  router
    .route('/erasures')
    .post(needs('admin'), jsonBody, async (request, response) => {
      const { number, dryRun } = parse(erasureBody, request.body);
      await persister.flush();
      const erasure = await or503(
        'store',
        recordingDeleter.eraseNumber(number, identityOf(request).name, dryRun),
      );
      if (!dryRun) parts.feed.forget(erasure.erased);
      response.json(erasure);
    })
    .all(allowMethods('POST'));

  router
    .route('/webhooks')
    .get(needs('admin'), async (_request, response) => {
      response.json({ targets: await or503('store', outbox.states()) });
    })
    .all(allowMethods('GET'));

  router
    .route('/webhooks/replay')
    .post(needs('admin'), jsonBody, async (request, response) => {
      const { since } = parse(replayBody, request.body);
      const replayed = await or503('store', outbox.replay(since));
      const detail = { since: new Date(since).toISOString(), replayed };
      await or503('store', eventLog.note({ action: 'replay', actor: identityOf(request).name, detail }));
      response.json({ replayed });
    })
    .all(allowMethods('POST'));

  return router;
}
