import { pipeline } from 'node:stream/promises';
import type { CallFilter } from '../../db/calls/filter.js';
import { zipOf } from '../../recordings/zip.js';
import { audit, auditedFilter, identityOf } from '../auth.js';
import { type ApiDeps, findCall } from '../deps.js';
import { openForClient } from '../flagged.js';
import { Problem, ignoreHangUp, or503 } from '../problem.js';
import { route } from '../route.js';
import { exportQuery } from '../schemas/requests.js';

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
      const ids = await matchingIds(deps, { ...query, ...search });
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
        const audio = await openForClient(deps, identityOf(request), await findCall(deps, id));
        await audit(deps, request, { action: 'download', callId: id, detail: { via: 'zip' } });
        return audio.read();
      });
      await pipeline(zip, response.attachment('recordings.zip')).catch(ignoreHangUp);
    },
  }),
];

/** Only ids are read, so a search that matches too many calls is refused at once. */
export async function matchingIds({ persister, store }: ApiDeps, filter: CallFilter): Promise<string[]> {
  await persister.flush();
  const ids = await or503('store', store.ids(filter, MAX_CALLS + 1));
  if (ids.length <= MAX_CALLS) return ids;
  throw new Problem('invalid_request', `query matches more than ${MAX_CALLS} calls: narrow it`, {
    field: 'query',
  });
}
