import { pipeline } from 'node:stream/promises';
import { type Request, type Response, Router } from 'express';
import { type ByteRange, recordingKey } from '../store/audio-storage.js';
import { type ApiParts, findCall } from './parts.js';
import { Problem, ignoreHangUp, reaching } from './problem.js';
import { only } from './requests.js';

export function recordingRoutes(parts: ApiParts): Router {
  const router = Router();
  router
    .route('/calls/:id/recording.mp3')
    .get((request, response) => sendRecording(parts, request, response))
    .all(only('GET'));
  return router;
}

async function sendRecording(parts: ApiParts, request: Request<{ id: string }>, response: Response) {
  const { id, recording } = (await findCall(parts, request.params.id)).call;
  if (recording.state === 'absent') throw new Problem('recording_absent', 'The call had no audio.');
  if (recording.state !== 'ready') {
    throw new Problem('recording_not_ready', `The recording is ${recording.state}.`);
  }
  const key = recordingKey(id);
  const size = await reaching('storage', parts.storage.size(key));
  if (size === undefined) {
    throw new Problem('recording_missing', 'The MP3 is not in the storage.', {}, { cause: `no ${key}` });
  }

  const etag = `"${recording.sha256 ?? ''}"`;
  const range = wantedRange(request, size, etag);
  if (range === 'unsatisfiable') {
    response.set('Content-Range', `bytes */${size}`);
    throw new Problem('range_not_satisfiable', `The MP3 has ${size} bytes.`);
  }
  const body =
    request.method === 'HEAD' ? undefined : await reaching('storage', parts.storage.read(key, range));
  response.writeHead(range ? 206 : 200, {
    'Content-Type': 'audio/mpeg',
    'Content-Disposition': `inline; filename="${id}.mp3"`,
    'Content-Length': range ? range.end - range.start + 1 : size,
    'Accept-Ranges': 'bytes',
    ETag: etag,
    ...(range && { 'Content-Range': `bytes ${range.start}-${range.end}/${size}` }),
  });
  if (!body) return void response.end();
  await pipeline(body, response).catch(ignoreHangUp);
}

/** RFC 9110 section 14.2 lets a server ignore a Range, which we do unless it is one run of bytes. */
function wantedRange(request: Request, size: number, etag: string): ByteRange | 'unsatisfiable' | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(request.get('Range') ?? '') ?? [];
  if (!(first || last) || (request.get('If-Range') ?? etag) !== etag) return undefined;
  const start = first ? Number(first) : Math.max(0, size - Number(last));
  const end = first && last ? Math.min(Number(last), size - 1) : size - 1;
  return start <= end ? { start, end } : 'unsatisfiable';
}
