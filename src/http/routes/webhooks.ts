import { listGivenUp, targetStates } from '../../webhooks/report.js';
import { or503 } from '../problem.js';
import { route } from '../route.js';
import { givenUpEvents, replay, webhooks } from '../schemas/administration.js';
import { replayBody } from '../schemas/requests.js';

export const webhookRoutes = [
  route({
    id: 'listWebhookTargets',
    method: 'GET',
    path: '/v1/webhooks',
    summary: 'What waits for each webhook target',
    scope: 'admin',
    returns: webhooks,
    handle: async ({ deps }) => ({
      targets: await or503('store', targetStates(deps.database, deps.outbox.targets)),
    }),
  }),
  route({
    id: 'listGivenUpWebhooks',
    method: 'GET',
    path: '/v1/webhooks/given-up',
    summary: 'The newest events that were given up',
    scope: 'admin',
    returns: givenUpEvents,
    handle: async ({ deps }) => ({
      items: await or503('store', listGivenUp(deps.database, deps.outbox.targets)),
    }),
  }),
  route({
    id: 'replayWebhooks',
    method: 'POST',
    path: '/v1/webhooks/replay',
    summary: 'Send webhooks again',
    scope: 'admin',
    body: replayBody,
    returns: replay,
    async handle({ deps, actor, body: { since, onlyGivenUp } }) {
      const replayed = await or503('store', deps.outbox.replay(since, onlyGivenUp));
      const detail = { since: new Date(since).toISOString(), onlyGivenUp, replayed };
      await or503('store', deps.eventLog.note({ action: 'replay', actor, detail }));
      return { replayed };
    },
  }),
];
