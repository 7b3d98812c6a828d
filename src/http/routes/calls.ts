import { cursorAfter } from '../../calls/cursor.js';
import { retryMerge } from '../../pipeline/retry-merge.js';
import { type ApiDeps, findCall } from '../deps.js';
import { Problem, or503 } from '../problem.js';
import { route } from '../route.js';
import { call, page } from '../schemas/calls.js';
import { callPath, callQuery } from '../schemas/requests.js';

const PAGE = 50;

export const callRoutes = [
  route({
    id: 'listCalls',
    method: 'GET',
    path: '/v1/calls',
    summary: 'Search calls, newest first',
    scope: 'read',
    appliesLimits: true,
    query: callQuery,
    returns: page,
    async handle({ deps, search, query: { limit = PAGE, cursor, order, countUpTo, ...filter } }) {
      await deps.persister.flush();
      const paging = order === 'oldest' ? { isOldestFirst: true, after: cursor } : { before: cursor };
      const calls = await or503('store', deps.store.list({ ...filter, ...search, ...paging }, limit + 1));
      const last = calls.length > limit ? calls[limit - 1] : undefined;
      const items = calls.slice(0, limit).map((each) => deps.retention.show(each));
      const counted = countUpTo
        ? await or503('store', deps.store.ids({ ...filter, ...search }, countUpTo))
        : undefined;
      return {
        items,
        nextCursor: last ? cursorAfter(last) : null,
        total: counted?.length,
        unsearched: search.unsearched,
      };
    },
  }),
  route({
    id: 'getCall',
    method: 'GET',
    path: '/v1/calls/{id}',
    summary: 'One call',
    scope: 'read',
    params: callPath,
    returns: call,
    handle: async ({ deps, params }) => deps.retention.show((await findCall(deps, params.id)).call),
  }),
  route({
    id: 'retryMerge',
    method: 'POST',
    path: '/v1/calls/{id}/retry',
    summary: 'Run a failed merge again',
    scope: 'admin',
    params: callPath,
    returns: call,
    statuses: [202],
    ignoresUnknownInput: true,
    async handle({ deps, params: { id } }) {
      const { state } = (await findCall(deps, id)).call.recording;
      const isRetried =
        state === 'merging' || (state === 'failed' && (await or503('store', retry(deps, id))));
      if (!isRetried)
        throw new Problem('nothing_to_retry', `The recording is ${state}, and has no merge job.`);
      return deps.retention.show((await findCall(deps, id)).call);
    },
  }),
];

async function retry(deps: ApiDeps, id: string): Promise<boolean> {
  return (await retryMerge(deps, id)) || deps.persister.retryQueueing(id);
}
