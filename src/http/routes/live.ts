import { isVisible } from '../../auth/visibility.js';
import type { Call } from '../../calls/call.js';
import type { Limits } from '../../db/calls/limits.js';
import { withDeadline } from '../../lib/deadline.js';
import { type ApiDeps, onThisPbx } from '../deps.js';
import { route } from '../route.js';
import { liveCalls } from '../schemas/calls.js';

const TAGS_DEADLINE_MS = 500;
const MAX_TAGGED = 1000;

/** These answer from memory. The PBX is asked first, so that the calls are no older than `ageMs` says. */
export const liveRoutes = [
  route({
    id: 'listLiveCalls',
    method: 'GET',
    path: '/v1/live',
    summary: "This PBX's live calls, with no need of the database",
    scope: 'read',
    appliesLimits: true,
    returns: liveCalls,
    async handle({ deps, search: { limits } }) {
      const tagged = await visibleByTag(deps, limits);
      const pbx = await deps.control.linkState();
      const mayRead = (call: Call) => tagged.has(call.id) || isVisible({ ...call, tags: [] }, limits);
      return { pbx, items: listed(deps, deps.control.liveCalls().filter(mayRead)) };
    },
  }),
  route({
    id: 'listOwnCalls',
    method: 'GET',
    path: '/v1/me/calls',
    summary: 'The calls that the agents of this limited token are on now',
    scope: 'control',
    appliesLimits: true,
    returns: liveCalls,
    async handle({ deps, search: { limits } }) {
      const pbx = await deps.control.linkState();
      const agents = limits.flatMap((each) => each.agents);
      return { pbx, items: listed(deps, deps.control.callsOfEndpoints(agents)) };
    },
  }),
];

/** Oldest first. The tags are left out, since only the database knows of changes to them. */
const listed = (deps: ApiDeps, calls: Call[]) =>
  calls
    .map((call) => ({ ...onThisPbx(deps, call), tags: undefined }))
    .sort((a, b) => Date.parse(a.startedAt) - Date.parse(b.startedAt));

/** Without the database, a tag opens no call, and the other limits still do. */
async function visibleByTag({ store }: ApiDeps, limits: Limits[]): Promise<Set<string>> {
  if (limits.every(({ tags }) => tags.length === 0)) return new Set();
  const found = store.list({ state: 'live', limits }, MAX_TAGGED);
  const calls = await withDeadline(TAGS_DEADLINE_MS, found).catch(() => []);
  return new Set(calls.map(({ id }) => id));
}
