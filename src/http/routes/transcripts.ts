import { readTranscript } from '../../recordings/transcripts.js';
import { toWebVtt } from '../../recordings/webvtt.js';
import { auditOnce, identityOf } from '../auth.js';
import { findCall } from '../deps.js';
import { requireAudible } from '../flagged.js';
import { Problem, or503 } from '../problem.js';
import { type Context, route } from '../route.js';
import { transcript } from '../schemas/calls.js';
import { callPath } from '../schemas/requests.js';

export const transcriptRoutes = [
  route({
    id: 'getTranscript',
    method: 'GET',
    path: '/v1/calls/{id}/transcript',
    summary: 'Who said what, with runs of digits masked',
    scope: 'listen',
    params: callPath,
    returns: transcript,
    handle: async (context) => ({ segments: await segmentsFor(context) }),
  }),
  route({
    id: 'getTranscriptVtt',
    method: 'GET',
    path: '/v1/calls/{id}/transcript.vtt',
    summary: 'The transcript as WebVTT, with the voices Outside and Inside',
    scope: 'listen',
    params: callPath,
    returns: 'text/vtt',
    async handle(context) {
      const segments = await segmentsFor(context, 'vtt');
      context.response.type('text/vtt').send(toWebVtt(segments));
    },
  }),
];

async function segmentsFor({ deps, request, callId }: Context, format?: 'vtt') {
  const stored = await findCall(deps, callId);
  const segments = await or503('store', readTranscript(await deps.database.ready(), deps.ageKeys, stored));
  if (!segments) throw new Problem('transcript_absent', 'The recording has no transcript.');
  // A flag is stored together with the transcript, perhaps since the request was let in.
  requireAudible(identityOf(request), (await findCall(deps, callId)).call);
  if (request.method !== 'HEAD')
    await auditOnce(deps, request, { action: 'transcript', callId, detail: { format } });
  return segments;
}
