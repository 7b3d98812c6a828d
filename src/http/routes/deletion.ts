import { or503 } from '../problem.js';
import { route } from '../route.js';
import { erasure, removals, retention } from '../schemas/administration.js';
import { callPath, erasureBody, reasonBody, retentionBody } from '../schemas/requests.js';
import { change } from './recording-changes.js';

const LISTED_REMOVALS = 500;

export const deletionRoutes = [
  route({
    id: 'deleteRecording',
    method: 'DELETE',
    path: '/v1/calls/{id}/recording',
    summary: 'Delete the audio',
    scope: 'admin',
    params: callPath,
    body: reasonBody,
    handle: ({ deps, actor, params: { id }, body }) =>
      change(deps, id, 'storage', () => deps.recordingDeleter.delete(id, actor, body.reason)),
  }),
  route({
    id: 'eraseNumber',
    method: 'POST',
    path: '/v1/erasures',
    summary: 'Erase every call of a number',
    scope: 'admin',
    body: erasureBody,
    returns: erasure,
    async handle({ deps, actor, body }) {
      await deps.persister.flush();
      const result = await or503('store', deps.erasures.request(body, actor));
      if (!body.dryRun) deps.feed.forget(result.erased);
      return result;
    },
  }),
  route({
    id: 'previewRetention',
    method: 'GET',
    path: '/v1/retention',
    summary: 'What retention would delete now',
    scope: 'admin',
    returns: retention,
    handle: ({ deps }) => or503('store', deps.retention.run({ isDryRun: true })),
  }),
  route({
    id: 'runRetention',
    method: 'POST',
    path: '/v1/retention',
    summary: 'Run retention now',
    scope: 'admin',
    body: retentionBody,
    returns: retention,
    handle: ({ deps, actor, body: { dryRun, ...confirmed } }) => {
      const onErased = (id: string) => deps.feed.forget([id]);
      return or503('store', deps.retention.run({ isDryRun: dryRun, actor, onErased, ...confirmed }));
    },
  }),
  route({
    id: 'listPendingRemovals',
    method: 'GET',
    path: '/v1/removals',
    summary: 'The oldest files that should be gone and are not',
    scope: 'admin',
    returns: removals,
    handle: async ({ deps }) => ({ items: await or503('store', deps.pendingDeletes.list(LISTED_REMOVALS)) }),
  }),
];
