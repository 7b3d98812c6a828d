import type { Request, Response } from 'express';
import { limitsOf } from '../auth/visibility.js';
import type { CallFilter } from '../db/calls/filter.js';
import { auditOnce, identityOf } from './auth.js';
import type { RouteDeps } from './deps.js';
import { Problem, or503 } from './problem.js';
import type { Context } from './route.js';

export const UNSEARCHED_HEADER = 'Callreel-Unsearched';

/** Every request passes through this: a search by `said` tells what was said, on whichever route, and so is held to the rules of listening. */
export async function guardSaid(
  deps: RouteDeps,
  request: Request,
  response: Response,
  { said, ...others }: CallFilter = {},
  search: Context['search'],
): Promise<Context['search']> {
  if (said === undefined) return search;
  const identity = identityOf(request);
  const audible = limitsOf(identity, 'listen');
  if (audible === undefined)
    throw new Problem('forbidden', 'The filter "said" needs the scope "listen".', { scope: 'listen' });
  const limits = [...search.limits, ...(audible ? [audible] : [])];

  const hasAny = async (transcript?: CallFilter['transcript']) =>
    (await or503('store', deps.store.ids({ ...others, ...search, limits, transcript }, 1))).length > 0;
  const unsearched = await hasAny('encrypted');
  if (!(await hasAny('plain')) && (await hasAny())) {
    const detail = unsearched
      ? "These calls' transcripts are encrypted, so their words cannot be searched."
      : 'None of these calls has a transcript, so there are no words to search.';
    throw new Problem('nothing_to_search', detail, { encrypted: unsearched });
  }
  response.set(UNSEARCHED_HEADER, String(unsearched));
  // The words may be a name, or a card number in any spelling, so the log gets none of them.
  await auditOnce(deps, request, { action: 'search' }, said);
  return { ...search, limits, adminLimits: limitsOf(identity, 'admin'), unsearched };
}
