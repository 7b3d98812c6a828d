import { setImmediate as nextTurn } from 'node:timers/promises';
import type { z } from 'zod';
import type { Call } from '../../calls/call.js';
import type { Command } from '../../calls/control.js';
import { ControlError } from '../../calls/live/errors.js';
import { notOnCall, requireOnCall } from '../access.js';
import { type ApiDeps, findCall, onThisPbx } from '../deps.js';
import { Problem } from '../problem.js';
import { type Context, route } from '../route.js';
import { call } from '../schemas/calls.js';
import {
  callPath,
  channelPath,
  endpointPath,
  pauseHeaders,
  pauseQuery,
  resumeQuery,
} from '../schemas/requests.js';

/** A command is not refused for an unknown parameter, since a refused pause leaves the recorder running. */
export const commandRoutes = [
  route({
    id: 'pauseCall',
    method: 'POST',
    path: '/v1/calls/{id}/pause',
    summary: 'Pause the recording',
    scope: 'control',
    ignoresUnknownInput: true,
    params: callPath,
    query: pauseQuery,
    headers: pauseHeaders,
    returns: call,
    handle: (context) => run(context, pauseOrLock(context.query)),
  }),
  route({
    id: 'resumeCall',
    method: 'POST',
    path: '/v1/calls/{id}/resume',
    summary: 'Resume the recording',
    scope: 'control',
    ignoresUnknownInput: true,
    params: callPath,
    query: resumeQuery,
    headers: pauseHeaders,
    returns: call,
    handle: (context) => run(context, 'resume', context.query.force),
  }),
  route({
    id: 'stopCall',
    method: 'POST',
    path: '/v1/calls/{id}/stop',
    summary: 'Stop the recording for good',
    scope: 'control',
    ignoresUnknownInput: true,
    params: callPath,
    returns: call,
    handle: (context) => run(context, 'stop'),
  }),
  route({
    id: 'pauseEndpoint',
    method: 'POST',
    path: '/v1/endpoints/{name}/pause',
    summary: 'Pause the call that this endpoint is on',
    scope: 'control',
    ignoresUnknownInput: true,
    params: endpointPath,
    query: pauseQuery,
    headers: pauseHeaders,
    returns: call,
    handle: (context) => run(context, pauseOrLock(context.query)),
  }),
  route({
    id: 'resumeEndpoint',
    method: 'POST',
    path: '/v1/endpoints/{name}/resume',
    summary: 'Resume the call that this endpoint is on',
    scope: 'control',
    ignoresUnknownInput: true,
    params: endpointPath,
    query: resumeQuery,
    headers: pauseHeaders,
    returns: call,
    handle: (context) => run(context, 'resume', context.query.force),
  }),
  route({
    id: 'pauseChannel',
    method: 'POST',
    path: '/v1/channels/{uniqueid}/pause',
    summary: 'Pause the call that this Asterisk channel is on',
    scope: 'control',
    ignoresUnknownInput: true,
    params: channelPath,
    query: pauseQuery,
    headers: pauseHeaders,
    returns: call,
    handle: (context) => run(context, pauseOrLock(context.query)),
  }),
  route({
    id: 'resumeChannel',
    method: 'POST',
    path: '/v1/channels/{uniqueid}/resume',
    summary: 'Resume the call that this Asterisk channel is on',
    scope: 'control',
    ignoresUnknownInput: true,
    params: channelPath,
    query: resumeQuery,
    headers: pauseHeaders,
    returns: call,
    handle: (context) => run(context, 'resume', context.query.force),
  }),
  route({
    id: 'getEndpointCall',
    method: 'GET',
    path: '/v1/endpoints/{name}/call',
    summary: 'The call that this endpoint is on, as the PBX has it now',
    scope: 'control',
    params: endpointPath,
    returns: call,
    handle({ deps, callId }) {
      const live = deps.control.liveCall(callId);
      if (!live) throw notOnCall('unconfirmed');
      return onThisPbx(deps, live);
    },
  }),
];

const pauseOrLock = ({ lock, locked }: z.output<typeof pauseQuery>) => (lock || locked ? 'lock' : 'pause');

/** The store is asked only to explain a refusal, so a live call is paused even while it is down. */
async function run(context: Context, command: Command, force?: boolean): Promise<Call> {
  const { deps, request, actor, callId: id, search, sentAt } = context;
  // A client's close comes behind its request, and is read by the end of the next turn of the event loop.
  if (command === 'resume') await nextTurn().then(() => nextTurn());
  await requireOnCall(deps, id, search.limits);
  const asker = {
    actor,
    pauseId: request.get('Callreel-Pause-Id'),
    sentAt,
    force,
    isLimited: search.limits.length > 0,
    hasGone: () => !request.socket.readable,
  };
  try {
    return onThisPbx(deps, await deps.control.command(id, command, asker));
  } catch (error) {
    throw error instanceof ControlError && error.code === 'call_not_live'
      ? await whyNotLive(deps, id)
      : error;
  }
}

async function whyNotLive(deps: ApiDeps, id: string): Promise<Problem> {
  const { call, pbx } = await findCall(deps, id);
  if (call.state === 'ended') return new Problem('call_ended', 'The call has ended.');
  if (pbx !== deps.pbx) {
    return new Problem('call_on_other_pbx', `The call is on the PBX "${pbx}": send the command there.`, {
      pbx,
    });
  }
  return new Problem('pbx_unavailable', 'The call is not reconciled with the PBX.');
}
