import { or503 } from '../problem.js';
import { route } from '../route.js';
import { replay, webhooks } from '../schemas/administration.js';
import { replayBody } from '../schemas/requests.js';

export const webhookRoutes = [
  route({
    id: 'listWebhookTargets',
    method: 'GET',
    path: '/v1/webhooks',
    summary: 'What waits for each webhook target',
    scope: 'admin',
    returns: webhooks,
    handle: async ({ deps }) => ({ targets: await or503('store', deps.outbox.states()) }),
  }),
  route({
    id: 'replayWebhooks',
    method: 'POST',
    path: '/v1/webhooks/replay',
    summary: 'Send webhooks again',
    scope: 'admin',
    body: replayBody,
    returns: replay,
    async handle({ deps, actor, body: { since } }) {
      const replayed = await or503('store', deps.outbox.replay(since));
      const detail = { since: new Date(since).toISOString(), replayed };
      await or503('store', deps.eventLog.note({ action: 'replay', actor, detail }));
      return { replayed };
    },
  }),
];
