import { hasScopeFor } from '../../auth/visibility.js';
import { readyOf } from '../../recordings/ready.js';
import { identityOf } from '../auth.js';
import { findCall } from '../deps.js';
import { Problem, or503 } from '../problem.js';
import { route } from '../route.js';
import { note, notes } from '../schemas/calls.js';
import { callPath, noteBody, notePath } from '../schemas/requests.js';

export const noteRoutes = [
  route({
    id: 'listNotes',
    method: 'GET',
    path: '/v1/calls/{id}/notes',
    summary: 'The notes on a call, in the order of its recording',
    scope: 'read',
    params: callPath,
    returns: notes,
    async handle({ deps, params: { id } }) {
      await findCall(deps, id);
      return { items: await or503('store', deps.notes.list(id)) };
    },
  }),
  route({
    id: 'addNote',
    method: 'POST',
    path: '/v1/calls/{id}/notes',
    summary: 'Add a note',
    scope: 'tag',
    params: callPath,
    body: noteBody,
    returns: note,
    statuses: [201],
    async handle({ deps, actor, params: { id }, body: { text, atMs = null } }) {
      const stored = await findCall(deps, id);
      if (atMs !== null) {
        const lastMs = Math.ceil(readyOf(stored).durationMs);
        const detail = `atMs must be within the recording's ${lastMs} ms`;
        if (atMs > lastMs) throw new Problem('invalid_request', detail, { field: 'atMs' });
      }
      return or503('store', deps.notes.add(id, { text, atMs, author: actor }));
    },
  }),
  route({
    id: 'deleteNote',
    method: 'DELETE',
    path: '/v1/calls/{id}/notes/{noteId}',
    summary: "Delete one's own note, or with admin anybody's",
    scope: 'tag',
    params: notePath,
    async handle({ deps, request, actor, params: { id, noteId } }) {
      await findCall(deps, id);
      const deleted = deps.notes.delete(id, noteId, actor, (call, { author }) => {
        if (author === actor || hasScopeFor(identityOf(request), 'admin', call)) return;
        const detail = 'Deleting a note that somebody else wrote needs the scope "admin".';
        throw new Problem('forbidden', detail, { scope: 'admin' });
      });
      await or503('store', deleted);
    },
  }),
];
