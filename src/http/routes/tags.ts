import { type Identity, hasScopeFor } from '../../auth/visibility.js';
import type { Call } from '../../calls/call.js';
import { patchAttributes } from '../../recordings/attributes.js';
import type { TagCheck } from '../../recordings/tags.js';
import { identityOf } from '../auth.js';
import { Problem } from '../problem.js';
import { type Context, route } from '../route.js';
import { taggedCall } from '../schemas/calls.js';
import { attributesBody, callPath, tagPath } from '../schemas/requests.js';
import { change } from './recording-changes.js';

export const tagRoutes = [
  route({
    id: 'addTag',
    method: 'PUT',
    path: '/v1/calls/{id}/tags/{tag}',
    summary: 'Add a tag',
    scope: 'tag',
    params: tagPath,
    returns: taggedCall,
    handle: (context) => changeTags(context, 'tag'),
  }),
  route({
    id: 'removeTag',
    method: 'DELETE',
    path: '/v1/calls/{id}/tags/{tag}',
    summary: 'Remove a tag',
    scope: 'tag',
    params: tagPath,
    returns: taggedCall,
    handle: (context) => changeTags(context, 'untag'),
  }),
  route({
    id: 'patchAttributes',
    method: 'PATCH',
    path: '/v1/calls/{id}/attributes',
    summary: 'Set or remove attributes',
    scope: 'tag',
    params: callPath,
    body: attributesBody,
    returns: taggedCall,
    async handle({ deps, request, actor, params: { id }, body }) {
      const call = await change(deps, id, 'store', () => patchAttributes(deps, id, actor, body));
      return shownTo(identityOf(request), call);
    },
  }),
];

async function changeTags(
  { deps, request, actor, params: { id, tag } }: Context<{ id: string; tag: string }>,
  verb: 'tag' | 'untag',
) {
  const identity = identityOf(request);
  const check: TagCheck = (call, tags) => {
    if (!deps.retention.isShortened(call, tags) || hasScopeFor(identity, 'admin', call)) return;
    const detail = 'This would shorten the retention of the call, which needs the scope "admin".';
    throw new Problem('forbidden', detail, { scope: 'admin' });
  };
  const call = await change(deps, id, 'store', () => deps.tags[verb](id, actor, tag, check));
  return shownTo(identity, call);
}

const shownTo = (identity: Identity, call: Call) =>
  hasScopeFor(identity, 'read', call) ? call : { id: call.id };
