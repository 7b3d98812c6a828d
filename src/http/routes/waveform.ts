import { buffer } from 'node:stream/consumers';
import { Router } from 'express';
import { readyOf } from '../../recordings/ready.js';
import { readId3Waveform, WAVEFORM_END } from '../../audio/id3.js';
import { TOP_LEVEL } from '../../audio/peak-meter.js';
import { needs } from '../auth.js';
import { type ApiParts, findCall } from '../deps.js';
import { or503 } from '../problem.js';
import { allowMethods } from '../schemas/requests.js';

/** Equal columns across the whole MP3, each from 0 to `top`. There are none if the MP3 carries no waveform. */
export interface Waveform {
  top: number;
  left: number[];
  right: number[];
}

export function waveformRoutes(parts: ApiParts): Router {
  const router = Router();
  router
    .route('/calls/:id/waveform')
    .get(
      needs('listen'),
      async (request, response) => void response.json(await readWaveform(parts, request.params.id)),
    )
    .all(allowMethods('GET'));
  return router;
}

async function readWaveform(parts: ApiParts, callId: string): Promise<Waveform> {
  const stored = await findCall(parts, callId);
  const audio = await or503('storage', parts.recordingReader.open(callId, readyOf(stored)));
  const reading = audio.read({ start: 0, end: Math.min(WAVEFORM_END, audio.size) - 1 }).then(buffer);
  return { top: TOP_LEVEL, left: [], right: [], ...readId3Waveform(await or503('storage', reading)) };
}
