import { buffer } from 'node:stream/consumers';
import { Router } from 'express';
import { readId3Waveform, WAVEFORM_END } from '../merge/id3.js';
import { TOP_LEVEL } from '../merge/peak-meter.js';
import { recordingKey } from '../store/audio-storage.js';
import { type ApiParts, findCall } from './parts.js';
import { Problem, reaching } from './problem.js';
import { only } from './requests.js';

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
    .get(async (request, response) => void response.json(await readWaveform(parts, request.params.id)))
    .all(only('GET'));
  return router;
}

async function readWaveform(parts: ApiParts, callId: string): Promise<Waveform> {
  const { id, recording } = (await findCall(parts, callId)).call;
  if (recording.state === 'absent') throw new Problem('recording_absent', 'The call had no audio.');
  if (recording.state !== 'ready') {
    throw new Problem('recording_not_ready', `The recording is ${recording.state}.`);
  }
  const reading = parts.storage.read(recordingKey(id), { start: 0, end: WAVEFORM_END - 1 }).then(buffer);
  return { top: TOP_LEVEL, left: [], right: [], ...readId3Waveform(await reaching('storage', reading)) };
}
