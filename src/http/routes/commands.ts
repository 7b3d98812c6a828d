import { type Request, Router } from 'express';
import type { Call } from '../../calls/call.js';
import { type Command, ControlError } from '../../calls/control.js';
import { identityOf, needs } from '../auth.js';
import { type ApiParts, findCall } from '../deps.js';
import { Problem } from '../problem.js';
import { endpointPath, allowMethods, parse, pauseQuery } from '../schemas/requests.js';

export function commandRoutes(parts: ApiParts): Router {
  const router = Router();
  for (const command of ['pause', 'resume', 'stop'] as const) {
    router
      .route(`/calls/:id/${command}`)
      .post(needs('control'), async (request, response) => {
        response.json(await run(parts, request, request.params.id, command));
      })
      .all(allowMethods('POST'));
  }
  for (const command of ['pause', 'resume'] as const) {
    router
      .route(`/endpoints/:name/${command}`)
      .post(needs('control'), async (request, response) => {
        const id = parts.control.callOfEndpoint(parse(endpointPath, request.params).name);
        response.json(await run(parts, request, id, command));
      })
      .all(allowMethods('POST'));
  }
  return router;
}

/** The store is asked only to explain a refusal, so a live call is paused even while it is away. */
async function run(parts: ApiParts, request: Request, id: string, command: Command): Promise<Call> {
  const locks = command === 'pause' && Object.values(parse(pauseQuery, request.query)).includes(true);
  try {
    return await parts.control.command(id, locks ? 'lock' : command, identityOf(request).name);
  } catch (error) {
    throw error instanceof ControlError && error.code === 'call_not_live'
      ? await whyNotLive(parts, id)
      : error;
  }
}

async function whyNotLive(parts: ApiParts, id: string): Promise<Problem> {
  const { call, pbx } = await findCall(parts, id);
  if (call.state === 'ended') return new Problem('call_ended', 'The call has ended.');
  if (pbx !== parts.pbx) {
    return new Problem('call_on_other_pbx', `The call is on the PBX "${pbx}": send the command there.`, {
      pbx,
    });
  }
  return new Problem('pbx_unavailable', 'The call is not reconciled with the PBX.');
}
