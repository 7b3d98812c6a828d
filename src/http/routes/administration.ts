import { Router } from 'express';
import { listAudit } from '../../audit/log.js';
import { pausesByAgent } from '../../reports/pause-report.js';
import { identityOf, needs } from '../auth.js';
import { jsonBody } from '../json-body.js';
import type { ApiParts } from '../parts.js';
import { reaching } from '../problem.js';
import { auditQuery, erasureBody, only, parse, periodQuery, replayBody } from '../requests.js';

const PAGE = 50;

/** What concerns the whole installation: who may do what, what was done, and what is to go. */
export function administrationRoutes(parts: ApiParts): Router {
  const { archive, database, ledger, outbox, remover, retention, tokens } = parts;
  const router = Router();
  const longPauseMs = parts.longPauseSeconds * 1000;
  const reader = () => reaching('store', database.reader());

  router
    .route('/me')
    .get((request, response) => {
      response.json({ ...identityOf(request), longPauseMs });
    })
    .all(only('GET'));

  router
    .route('/tokens')
    .get(needs('admin'), async (_request, response) => {
      response.json({ items: await reaching('store', tokens.list()) });
    })
    .all(only('GET'));

  router
    .route('/audit')
    .get(needs('admin'), async (request, response) => {
      const { limit = PAGE, cursor: beforeSeq, ...filter } = parse(auditQuery, request.query);
      await archive.flush();
      const entries = await reaching('store', listAudit(await reader(), { ...filter, beforeSeq }, limit + 1));
      const last = entries.length > limit ? entries[limit - 1] : undefined;
      response.json({ items: entries.slice(0, limit), nextCursor: last ? String(last.seq) : null });
    })
    .all(only('GET'));

  router
    .route('/reports/pauses')
    .get(needs('read'), async (request, response) => {
      const { since, until } = parse(periodQuery, request.query);
      response.json({
        agents: await reaching('store', pausesByAgent(await reader(), longPauseMs, since, until)),
      });
    })
    .all(only('GET'));

  router
    .route('/retention')
    .get(needs('admin'), async (_request, response) => {
      response.json(await reaching('store', retention.run({ isDryRun: true })));
    })
    .post(needs('admin'), async (request, response) => {
      response.json(
        await reaching('store', retention.run({ isDryRun: false, actor: identityOf(request).name })),
      );
    })
    .all(only('GET', 'POST'));

  router
    .route('/erasures')
    .post(needs('admin'), jsonBody, async (request, response) => {
      const { number, dryRun } = parse(erasureBody, request.body);
      await archive.flush();
      const erasure = await reaching('store', remover.eraseNumber(number, identityOf(request).name, dryRun));
      if (!dryRun) parts.feed.forget(erasure.erased);
      response.json(erasure);
    })
    .all(only('POST'));

  router
    .route('/webhooks')
    .get(needs('admin'), async (_request, response) => {
      response.json({ targets: await reaching('store', outbox.states()) });
    })
    .all(only('GET'));

  router
    .route('/webhooks/replay')
    .post(needs('admin'), jsonBody, async (request, response) => {
      const { since } = parse(replayBody, request.body);
      const replayed = await reaching('store', outbox.replay(since));
      const detail = { since: new Date(since).toISOString(), replayed };
      await reaching('store', ledger.note({ action: 'replay', actor: identityOf(request).name, detail }));
      response.json({ replayed });
    })
    .all(only('POST'));

  return router;
}
