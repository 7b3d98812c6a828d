import { pipeline } from 'node:stream/promises';
import { type Request, type Response, Router } from 'express';
import { readyOf } from '../../recordings/ready.js';
import type { ByteRange } from '../../storage/storage.js';
import { audit, identityOf, needs } from '../auth.js';
import { type ApiParts, findCall } from '../deps.js';
import { Problem, ignoreHangUp, or503 } from '../problem.js';
import { allowMethods, parse, recordingQuery } from '../schemas/requests.js';

export function recordingRoutes(parts: ApiParts): Router {
  const router = Router();
  router
    .route('/calls/:id/recording.mp3')
    .get(needs('listen'), (request, response) => sendRecording(parts, request, response))
    .all(allowMethods('GET'));
  return router;
}

async function sendRecording(parts: ApiParts, request: Request<{ id: string }>, response: Response) {
  const { id } = request.params;
  const { download } = parse(recordingQuery, request.query);
  const ready = readyOf(await findCall(parts, id));
  const audio = await or503('storage', parts.recordingReader.open(id, ready));
  const { size } = audio;

  const etag = `"${ready.sha256}"`;
  const range = wantedRange(request, size, etag);
  if (range === 'unsatisfiable') {
    response.set('Content-Range', `bytes */${size}`);
    throw new Problem('range_not_satisfiable', `The MP3 has ${size} bytes.`);
  }
  const isHead = request.method === 'HEAD';
  const { via } = identityOf(request);
  const action = download || !(via || range) ? 'download' : 'play';
  if (!isHead) await audit(parts, request, { action, callId: id, detail: { via, range } });
  const body = isHead ? undefined : await or503('storage', audio.read(range));
  response.writeHead(range ? 206 : 200, {
    'Content-Type': 'audio/mpeg',
    'Content-Disposition': `${download ? 'attachment' : 'inline'}; filename="${id}.mp3"`,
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
