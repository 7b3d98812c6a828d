import { readyOf } from '../../recordings/ready.js';
import type { Call } from '../../calls/call.js';
import { type ApiDeps, findCall } from '../deps.js';
import { Problem, or503 } from '../problem.js';
import { route } from '../route.js';
import { call } from '../schemas/calls.js';
import { callPath, reasonBody, redactionBody, tagPath } from '../schemas/requests.js';

export const recordingChangeRoutes = [
  route({
    id: 'placeLegalHold',
    method: 'PUT',
    path: '/v1/calls/{id}/hold',
    summary: 'Put a legal hold on the call',
    scope: 'admin',
    params: callPath,
    body: reasonBody,
    returns: call,
    handle: ({ deps, actor, params: { id }, body }) =>
      change(deps, id, 'store', () => deps.legalHolds.hold(id, actor, body.reason)),
  }),
  route({
    id: 'liftLegalHold',
    method: 'DELETE',
    path: '/v1/calls/{id}/hold',
    summary: 'Lift the legal hold',
    scope: 'admin',
    params: callPath,
    returns: call,
    handle: ({ deps, actor, params: { id } }) =>
      change(deps, id, 'store', () => deps.legalHolds.release(id, actor)),
  }),
  route({
    id: 'addTag',
    method: 'PUT',
    path: '/v1/calls/{id}/tags/{tag}',
    summary: 'Add a tag',
    scope: 'tag',
    params: tagPath,
    returns: call,
    handle: ({ deps, actor, params: { id, tag } }) =>
      change(deps, id, 'store', () => deps.tags.tag(id, actor, tag)),
  }),
  route({
    id: 'removeTag',
    method: 'DELETE',
    path: '/v1/calls/{id}/tags/{tag}',
    summary: 'Remove a tag',
    scope: 'tag',
    params: tagPath,
    returns: call,
    handle: ({ deps, actor, params: { id, tag } }) =>
      change(deps, id, 'store', () => deps.tags.untag(id, actor, tag)),
  }),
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
  return changed;
}
