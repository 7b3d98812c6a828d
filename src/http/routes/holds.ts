import type { Call } from '../../calls/call.js';
import { RecordingError } from '../../recordings/errors.js';
import { fingerprintOf, requireExpected, requireFingerprint } from '../../recordings/expected.js';
import { isHeldFor, toMatter } from '../../recordings/legal-holds.js';
import type { ApiDeps } from '../deps.js';
import { Problem, or503 } from '../problem.js';
import { route } from '../route.js';
import { holds, matters, releases } from '../schemas/administration.js';
import { call } from '../schemas/calls.js';
import {
  callPath,
  exportQuery,
  holdBody,
  holdsBody,
  matterQuery,
  releasesBody,
} from '../schemas/requests.js';
import { change } from './recording-changes.js';
import { matchingIds } from './search-results.js';

export const holdRoutes = [
  route({
    id: 'placeLegalHold',
    method: 'PUT',
    path: '/v1/calls/{id}/hold',
    summary: 'Put a legal hold on the call',
    scope: 'admin',
    params: callPath,
    body: holdBody,
    returns: call,
    handle: ({ deps, actor, params: { id }, body: { reason, matter } }) =>
      change(deps, id, 'store', () => deps.legalHolds.hold(id, actor, reason, matter)),
  }),
  route({
    id: 'liftLegalHold',
    method: 'DELETE',
    path: '/v1/calls/{id}/hold',
    summary: 'Release the legal hold for one matter',
    scope: 'admin',
    params: callPath,
    query: matterQuery,
    returns: call,
    handle: ({ deps, actor, params: { id }, query: { matter } }) =>
      change(deps, id, 'store', () => deps.legalHolds.release(id, actor, matter)),
  }),
  route({
    id: 'listMatters',
    method: 'GET',
    path: '/v1/holds',
    summary: 'The matters for which calls are held',
    scope: 'admin',
    returns: matters,
    handle: async ({ deps }) => ({ items: await or503('store', deps.legalHolds.matters()) }),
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
    async handle({ deps, actor, query, search, body }) {
      const { reason, matter = toMatter(reason), dryRun } = body;
      if (Object.keys(query).length === 0)
        throw new Problem('invalid_request', 'query must have a filter', { field: 'query' });
      const ids = await matchingIds(deps, { ...query, ...search });
      const answer = { placed: 0, alreadyHeld: 0, ...confirm(body, ids) };
      const pendingRemoval = [];
      for await (const before of storedCalls(deps, ids)) {
        const { id } = before;
        const isHeld = isHeldFor(before, matter);
        const after =
          dryRun || isHeld
            ? before
            : await unlessErased(deps, id, () => deps.legalHolds.hold(id, actor, reason, matter));
        if (after) answer[isHeld ? 'alreadyHeld' : 'placed']++;
        if (after?.recording.pendingRemoval) pendingRemoval.push(id);
      }
      return {
        ...answer,
        unsearched: search.unsearched,
        ...(pendingRemoval.length > 0 && { pendingRemoval }),
      };
    },
  }),
  route({
    id: 'releaseLegalHolds',
    method: 'POST',
    path: '/v1/holds/release',
    summary: 'Release the legal holds for one matter, on all its calls or on those of a search',
    scope: 'admin',
    appliesLimits: true,
    query: exportQuery.omit({ matter: true }),
    body: releasesBody,
    returns: releases,
    async handle({ deps, actor, query, search, body }) {
      const { matter, dryRun } = body;
      const ids = await matchingIds(deps, { ...query, ...search, matter });
      const answer = { released: 0, stillHeld: 0, ...confirm(body, ids) };
      for await (const before of storedCalls(deps, ids)) {
        const { id } = before;
        const after = dryRun
          ? before
          : await unlessErased(deps, id, () => deps.legalHolds.release(id, actor, matter));
        if (after) answer.released++;
        if (after?.holds?.some((hold) => hold.matter !== matter)) answer.stillHeld++;
      }
      return answer;
    },
  }),
];

/** Refuses any calls but those that were confirmed. A dry run gets what to confirm them by. */
function confirm(body: { dryRun: boolean; expected?: number; fingerprint?: string }, ids: string[]) {
  const fingerprint = fingerprintOf(ids);
  requireExpected(body.expected, ids.length);
  requireFingerprint(body.fingerprint, fingerprint);
  return body.dryRun ? { fingerprint } : {};
}

async function* storedCalls({ store }: ApiDeps, ids: string[]): AsyncGenerator<Call> {
  for (const id of ids) {
    const stored = await or503('store', store.get(id));
    if (stored) yield stored.call;
  }
}

const unlessErased = (deps: ApiDeps, id: string, work: () => Promise<Call>) =>
  change(deps, id, 'store', work).catch((error: unknown) => {
    if (error instanceof RecordingError && error.code === 'call_not_found') return undefined;
    throw error;
  });
