import { readyOf } from '../../recordings/ready.js';
import type { Call } from '../../calls/call.js';
import { type ApiDeps, findCall } from '../deps.js';
import { Problem, or503 } from '../problem.js';
import { route } from '../route.js';
import { call } from '../schemas/calls.js';
import { callPath, redactionBody, reviewBody } from '../schemas/requests.js';

export const recordingChangeRoutes = [
  route({
    id: 'redactRecording',
    method: 'POST',
    path: '/v1/calls/{id}/redactions',
    summary: 'Silence a time range for good',
    scope: 'admin',
    params: callPath,
    body: redactionBody,
    returns: call,
    async handle({ deps, actor, params: { id }, body: { fromMs, toMs, reason } }) {
      const { durationMs } = readyOf(await findCall(deps, id));
      if (fromMs >= durationMs) {
        const detail = `fromMs must be less than the recording's ${durationMs} ms`;
        throw new Problem('invalid_request', detail, { field: 'fromMs' });
      }
      const range = { fromMs, toMs: Math.min(toMs, Math.ceil(durationMs)), reason };
      return change(deps, id, 'storage', () => deps.recordingEditor.redact(id, actor, range));
    },
  }),
  route({
    id: 'reviewScan',
    method: 'POST',
    path: '/v1/calls/{id}/scan/review',
    summary: 'Redact or dismiss spoken card data',
    scope: 'admin',
    params: callPath,
    body: reviewBody,
    returns: call,
    handle: ({ deps, actor, params: { id }, body: { action, finding } }) =>
      change(deps, id, 'storage', () => deps.scanReviewer.review(id, action, actor, finding)),
  }),
];

/** Changes a stored call, and tells the event streams. */
export async function change<Changed extends Call | undefined>(
  deps: ApiDeps,
  id: string,
  needs: 'store' | 'storage',
  work: () => Promise<Changed>,
): Promise<Changed> {
  await findCall(deps, id);
  const changed = await or503(needs, work()).catch(async (error: unknown) => {
    // The call has changed even if its old audio could not be removed.
    const stored = await deps.store.get(id).catch(() => undefined);
    if (stored?.call.recording.pendingRemoval) deps.feed.publish(stored.call);
    throw error;
  });
  if (changed) deps.feed.publish(changed);
  return changed && { ...changed, ...deps.retention.show(changed) };
}
