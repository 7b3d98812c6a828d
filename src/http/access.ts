import { type Identity, isVisible, limitsOf } from '../auth/visibility.js';
import type { Limits } from '../db/calls/limits.js';
import { ControlError } from '../calls/live/errors.js';
import type { NoCallReason } from '../calls/live/no-call.js';
import { noSuchCall } from '../recordings/errors.js';
import { type ApiDeps, findCall } from './deps.js';
import { Problem } from './problem.js';
import type { Route } from './route.js';

// Every request passes through both of these before its handler runs.

/** Throws unless the identity may use the route. Returns the limits that a call must be within, if there are any. */
export function authorize(route: Route, identity: Identity): Limits[] {
  if (route.scope === 'open' || route.scope === 'any') return [];
  const limits = [route.scope, ...(route.alsoNeeds ?? [])].flatMap((scope) => {
    const own = limitsOf(identity, scope);
    if (own === undefined)
      throw new Problem('forbidden', `This needs a token with the scope "${scope}".`, { scope });
    return own ?? [];
  });
  // So a new route is closed to a limited token until it says how it keeps to the limits.
  if (limits.length > 0 && !route.appliesLimits && !/\{(id|name|uniqueid)\}/.test(route.path))
    throw new Problem('forbidden', 'This concerns every call, and the token is limited to some.');
  return limits;
}

/** The id of the call that the path names, or '' if it names none. Someone else's is answered as one that does not exist. */
export async function callOfPath(
  deps: ApiDeps,
  params: Record<string, unknown> = {},
  limits: Limits[],
): Promise<string> {
  const { id, name, uniqueid } = params as Partial<Record<string, string>>;
  if (id !== undefined) {
    if (!(await maySee(deps, id, limits))) throw noSuchCall();
    return id;
  }
  if (uniqueid !== undefined) {
    const callId = deps.control.callOfChannel(uniqueid);
    if (await maySee(deps, callId, limits)) return callId;
    throw new ControlError('channel_not_on_call', 'The channel is on no recorded call.');
  }
  return name === undefined ? '' : callOfEndpoint(deps, name, limits);
}

/** Having been on a call lets an agent see it, but only being on it lets them pause, resume or stop it. */
export async function requireOnCall(deps: ApiDeps, id: string, limits: Limits[]): Promise<void> {
  const live = limits.length > 0 && deps.control.liveCall(id);
  if (!live) return;
  if (isVisible({ ...live, agents: [], tags: [] }, limits)) return;
  const agents = deps.control.agentsOn(id);
  if (isVisible({ ...live, agents, tags: [] }, limits)) return;
  const hasTags = limits.some(({ tags }) => tags.length > 0);
  if (hasTags && isVisible({ ...(await findCall(deps, id)).call, agents }, limits)) return;
  throw new Problem('forbidden', "None of this token's agents is on the call now.");
}

async function callOfEndpoint(deps: ApiDeps, name: string, limits: Limits[]): Promise<string> {
  const isOwn = limits.every(({ agents }) => agents.includes(name));
  try {
    const callId = deps.control.callOfEndpoint(name);
    if (isOwn || (await maySee(deps, callId, limits))) return callId;
  } catch (error) {
    const code = error instanceof ControlError && error.code;
    if (isOwn && code === 'endpoint_not_on_call') throw notOnCall(await deps.control.whyNoCall(name));
    if (isOwn || (code !== 'endpoint_not_on_call' && code !== 'endpoint_on_several_calls')) throw error;
  }
  // A limited token learns nothing of other agents.
  throw notOnCall('unconfirmed');
}

const NO_CALL: Record<NoCallReason, string> = {
  not_recorded: 'The endpoint is on a call that is not being recorded.',
  no_call: 'The endpoint is on no call.',
  unknown_endpoint: 'The PBX has no endpoint of this name.',
  unconfirmed: 'There is no call to pause, and callreel cannot confirm that the endpoint is not recorded.',
};

export const notOnCall = (reason: NoCallReason) =>
  new Problem('endpoint_not_on_call', NO_CALL[reason], { reason });

/** The PBX is asked first, so that an agent can pause while the database is down. Tags are the database's. */
async function maySee(deps: ApiDeps, id: string, limits: Limits[]): Promise<boolean> {
  if (limits.length === 0) return true;
  const live = deps.control.liveCall(id);
  if (live && isVisible({ ...live, tags: [] }, limits)) return true;
  return isVisible((await findCall(deps, id)).call, limits);
}
