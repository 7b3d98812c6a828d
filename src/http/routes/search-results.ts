import { pipeline } from 'node:stream/promises';
import type { CallFilter } from '../../db/calls/filter.js';
import { readyOf } from '../../recordings/ready.js';
import { zipOf } from '../../recordings/zip.js';
import { RecordingError } from '../../recordings/errors.js';
import { audit, auditedFilter } from '../auth.js';
import { type ApiDeps, findCall } from '../deps.js';
import { Problem, ignoreHangUp, or503 } from '../problem.js';
import { route } from '../route.js';
import { holds } from '../schemas/administration.js';
import { exportQuery, holdsBody } from '../schemas/requests.js';
import { change } from './recording-changes.js';

const MAX_CALLS = 10_000;

/** What is done to all the calls of a search at once. */
export const searchResultRoutes = [
  route({
    id: 'exportRecordings',
    method: 'GET',
    path: '/v1/recordings.zip',
    summary: 'The MP3s of a search, with a CSV index',
    scope: 'listen',
    alsoNeeds: ['read'],
    appliesLimits: true,
    query: exportQuery,
    returns: 'application/zip',
    async handle({ deps, request, response, query, search }) {
      const ids = (await matching(deps, { ...query, ...search })).map(({ id }) => id);
      if (request.method === 'HEAD') return void response.attachment('recordings.zip').end();
      await audit(deps, request, {
        action: 'export',
        detail: { format: 'zip', calls: ids.length, ...auditedFilter(query) },
      });
      async function* calls() {
        for (const id of ids) {
          const stored = await deps.store.get(id);
          if (stored) yield stored.call;
        }
      }
      const zip = zipOf(calls(), async (id) => {
        const audio = await deps.recordingReader.open(id, readyOf(await findCall(deps, id)));
        await audit(deps, request, { action: 'download', callId: id, detail: { via: 'zip' } });
        return audio.read();
      });
      await pipeline(zip, response.attachment('recordings.zip')).catch(ignoreHangUp);
    },
  }),
  route({
    id: 'placeLegalHolds',
    method: 'POST',
    path: '/v1/holds',
    summary: 'Put a legal hold on every call of a search',
    scope: 'admin',
    appliesLimits: true,
    query: exportQuery,
    body: holdsBody,
    returns: holds,
    async handle({ deps, actor, query, search, body: { reason, dryRun } }) {
      if (Object.keys(query).length === 0)
        throw new Problem('invalid_request', 'query must have a filter', { field: 'query' });
      const calls = await matching(deps, { ...query, ...search });
      const free = calls.filter(({ isHeld }) => !isHeld);
      let placed = dryRun ? free.length : 0;
      for (const { id } of dryRun ? [] : free) {
        await change(deps, id, 'store', () => deps.legalHolds.hold(id, actor, reason)).then(
          () => placed++,
          unlessErased,
        );
      }
      return { placed, alreadyHeld: calls.length - free.length };
    },
  }),
];

async function matching({ persister, store }: ApiDeps, filter: CallFilter) {
  async function list() {
    const calls = [];
    for await (const { id, hold } of store.all(filter)) {
      if (calls.push({ id, isHeld: Boolean(hold) }) > MAX_CALLS)
        throw new Problem('invalid_request', `query matches more than ${MAX_CALLS} calls: narrow it`, {
          field: 'query',
        });
    }
    return calls;
  }
  await persister.flush();
  return or503('store', list());
}

function unlessErased(error: unknown): void {
  if (!(error instanceof RecordingError && error.code === 'call_not_found')) throw error;
}
