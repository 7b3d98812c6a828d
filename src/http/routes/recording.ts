import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import type { Request } from 'express';
import { z } from 'zod';
import { WAVEFORM_END, readId3Waveform } from '../../audio/id3.js';
import { measureMp3 } from '../../audio/measure-mp3.js';
import { TOP_LEVEL } from '../../audio/peak-meter.js';
import type { Ready } from '../../db/calls/rows.js';
import { readyOf } from '../../recordings/ready.js';
import type { ByteRange } from '../../storage/storage.js';
import { addressOf, audit, identityOf } from '../auth.js';
import { type ApiDeps, findCall } from '../deps.js';
import { openForClient } from '../flagged.js';
import { Problem, ignoreHangUp, or503 } from '../problem.js';
import { type Context, route } from '../route.js';
import { waveform } from '../schemas/calls.js';
import { callPath, recordingQuery, waveformQuery } from '../schemas/requests.js';

export const recordingRoutes = [
  route({
    id: 'getRecording',
    method: 'GET',
    path: '/v1/calls/{id}/recording.mp3',
    summary: 'The recording: outside party left, inside party right',
    scope: 'listen',
    params: callPath,
    query: recordingQuery,
    headers: z.object({ Range: z.string().optional() }),
    returns: 'audio/mpeg',
    statuses: [200, 206],
    handle: sendRecording,
  }),
  route({
    id: 'getWaveform',
    method: 'GET',
    path: '/v1/calls/{id}/waveform',
    summary: "The recording's peaks",
    scope: 'listen',
    params: callPath,
    query: waveformQuery,
    returns: waveform,
    async handle({ deps, response, params: { id }, query: { fine = false } }) {
      const hangUp = new AbortController();
      response.once('close', () => hangUp.abort());
      let ready = readyOf(await findCall(deps, id));
      // Measuring takes a while, and must not bring back what was redacted or erased meanwhile.
      for (;;) {
        const { sha256 } = ready;
        const levels = await or503('storage', levelsOf(deps, id, ready, fine, hangUp.signal));
        ready = readyOf(await findCall(deps, id));
        if (ready.sha256 === sha256) return { top: TOP_LEVEL, ...levels };
      }
    },
  }),
];

async function levelsOf(deps: ApiDeps, id: string, ready: Ready, fine: boolean, signal: AbortSignal) {
  const { durationMs, isForeign = false } = ready;
  const audio = await deps.recordingReader.open(id, ready);
  if (!fine) {
    const head = await audio.read({ start: 0, end: Math.min(WAVEFORM_END, audio.size) - 1 });
    const tagged = readId3Waveform(await buffer(head));
    // The redaction of an imported MP3 empties the whole of a waveform in its tag.
    if (tagged && (!isForeign || tagged.left.some(Boolean))) return tagged;
  }
  return measureMp3(() => audio.read(), { durationMs, isForeign, fine }, signal).catch((error: unknown) => {
    // Leaving a page is no failure, and nobody reads this answer.
    if (signal.aborted) return { left: [], right: [] };
    throw error;
  });
}

async function sendRecording({
  deps,
  request,
  response,
  params: { id },
  query: { download, ticket, player, listening },
}: Context<{ id: string }, z.output<typeof recordingQuery>>) {
  const stored = await findCall(deps, id);
  const ready = readyOf(stored);
  const audio = await openForClient(deps, identityOf(request), stored);
  const { size } = audio;

  const etag = `"${ready.sha256}"`;
  const range = wantedRange(request, size, etag);
  if (range === 'unsatisfiable') {
    response.set('Content-Range', `bytes */${size}`);
    throw new Problem('range_not_satisfiable', `The MP3 has ${size} bytes.`);
  }
  const isHead = request.method === 'HEAD';
  const { via, ref } = identityOf(request);
  const action = download || !(via || range) ? 'download' : 'play';
  if (!isHead) {
    const isNamed = via === 'cookie' && listening !== undefined && !download;
    const listener = [
      id,
      action,
      ref,
      via,
      via === 'link' && ticket,
      isNamed && [player, listening],
      addressOf(request),
      request.get('User-Agent'),
    ];
    const isWhole = !range || range.end - range.start + 1 === size;
    const span = isNamed ? { isNew: false, extraMs: ready.durationMs } : { isNew: isWhole };
    await deps.listenings.audit(listener, span, () =>
      audit(deps, request, { action, callId: id, detail: { via, range } }),
    );
  }
  const body = isHead ? undefined : await or503('storage', audio.read(range));
  response.writeHead(range ? 206 : 200, {
    'Content-Type': 'audio/mpeg',
    'Content-Disposition': `${download ? 'attachment' : 'inline'}; filename="${id}.mp3"`,
    'Content-Length': range ? range.end - range.start + 1 : size,
    'Accept-Ranges': 'bytes',
    ETag: etag,
    // A link is made to be played in another system's page.
    ...(via === 'link' && { 'Cross-Origin-Resource-Policy': 'cross-origin' }),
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
