import { request as plainRequest, type IncomingMessage } from 'node:http';
import { request as secureRequest } from 'node:https';
import { z } from 'zod';
import { abortable } from '../lib/deadline.js';
import { reasonOf } from '../lib/errors.js';
import { type Segment, segmentsOf } from './answer.js';
import { SpeechError } from './error.js';
import { isPlainToPublic, lookUpPrivate, PublicAddressError } from './private-address.js';
import { NUMBER_WORDS } from './words.js';

export { SpeechError };

/** For one clip. A large model on a CPU is slower than speech, and other scans may be ahead in the server's queue. */
const DEADLINE_MS = 300_000;
const MAX_ANSWER_BYTES = 2 ** 20;
const MAX_COMPLAINT_LENGTH = 200;

const MEANINGS: Record<number, string> = {
  401: 'it refuses CALLREEL_SPEECH_API_KEY',
  403: 'it refuses CALLREEL_SPEECH_API_KEY',
  404: 'it does not know the path in CALLREEL_SPEECH_URL, or CALLREEL_SPEECH_MODEL',
  413: 'it or its proxy must accept a request of 1 MB',
  429: 'it has had too many requests',
};

export interface SpeechServer {
  /** What comes before /audio/transcriptions. */
  url: string;
  model: string;
  apiKey?: string;
  /** With `auto`, the server chooses. */
  language: string;
  deadlineMs?: number;
}

/** What the server hears in one clip. Its failures are each a `SpeechError`. */
export async function transcribeClip(
  { wav, durationMs }: { wav: Uint8Array; durationMs: number },
  server: SpeechServer,
  signal: AbortSignal,
): Promise<Segment[]> {
  const form = new FormData();
  form.set('file', new Blob([wav as Uint8Array<ArrayBuffer>], { type: 'audio/wav' }), 'clip.wav');
  form.set('model', server.model);
  if (server.language !== 'auto') form.set('language', server.language);
  form.set('response_format', 'verbose_json');
  form.set('timestamp_granularities[]', 'segment');
  form.set('temperature', '0');

  const { status, body } = await abortable(server.deadlineMs ?? DEADLINE_MS, signal, (request) =>
    post(form, server, request),
  ).catch((error: unknown) => {
    signal.throwIfAborted();
    if (error instanceof SpeechError) throw error;
    if (error instanceof PublicAddressError) throw new SpeechError(error.message);
    throw new SpeechError(`did not answer: ${reasonOf(error)}`, { isTransient: true });
  });

  const answer = parseJson(body);
  // A refusal of a key may quote a part of it.
  const complaint = status === 401 || status === 403 ? undefined : complaintIn(answer, server);
  if (status !== 200) {
    const meaning = status >= 300 && status < 400 ? 'a redirect is not followed' : MEANINGS[status];
    throw new SpeechError([`answered HTTP ${status}`, meaning, complaint].filter(Boolean).join(': '), {
      isTransient: status === 408 || status === 429 || status >= 500,
    });
  }
  // whisper.cpp answers 200 to audio that it cannot read.
  if (complaint !== undefined) throw new SpeechError(`answered with an error: ${complaint}`);
  if (answer === undefined)
    throw new SpeechError(
      `answered with ${/^\s*</.test(body) ? 'a web page' : 'something that is not JSON'}`,
    );
  return segmentsOf(answer, durationMs);
}

/** Not with fetch, which cannot be told what addresses it may connect to. */
async function post(form: FormData, { url: base, apiKey }: SpeechServer, signal: AbortSignal) {
  const url = new URL(`${base}/audio/transcriptions`);
  if (isPlainToPublic(url)) throw new PublicAddressError(url.hostname);
  const encoded = new Response(form);
  const headers = {
    ...Object.fromEntries(encoded.headers),
    ...(apiKey && { authorization: `Bearer ${apiKey}` }),
  };
  const bytes = Buffer.from(await encoded.arrayBuffer());
  // A connection of its own: one from the shared pool has not been through our lookup.
  const options = { method: 'POST', headers, signal, agent: false };
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const request =
      url.protocol === 'https:'
        ? secureRequest(url, options)
        : plainRequest(url, { ...options, lookup: lookUpPrivate });
    request.on('response', resolve).on('error', reject).end(bytes);
  });
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > MAX_ANSWER_BYTES) throw new SpeechError('gave an answer of over 1 MiB');
    chunks.push(chunk);
  }
  return { status: response.statusCode ?? 0, body: Buffer.concat(chunks).toString() };
}

/** The parser's own error would quote the text. */
function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** As OpenAI, whisper.cpp and FastAPI each write it. */
const complaint = z.union([
  z.object({ error: z.object({ message: z.string() }) }).transform(({ error }) => error.message),
  z.object({ error: z.string().min(1) }).transform(({ error }) => error),
  z.object({ detail: z.string() }).transform(({ detail }) => detail),
]);

/** The server's own words, which may echo the request or what was heard. */
function complaintIn(answer: unknown, { apiKey }: SpeechServer): string | undefined {
  const text = complaint.safeParse(answer).data;
  return (apiKey ? text?.replaceAll(apiKey, '[key]') : text)
    ?.slice(0, MAX_COMPLAINT_LENGTH)
    .replace(/\p{Nd}+/gu, '#')
    .replace(/\p{L}+/gu, (word) => (NUMBER_WORDS.has(word.toLowerCase()) ? '#' : word))
    .replace(/[\s\p{C}]+/gu, ' ');
}
