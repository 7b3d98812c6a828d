import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { toneSpans } from './audio/judges.js';
import { wavSamples } from './audio/readers.js';
import { freePort, LOOPBACK } from './ports.js';

/** In seconds from the start of the clip. */
export interface Heard {
  start: number;
  end: number;
  text: string;
}

export interface SpeechRequest {
  authorization?: string;
  fields: Record<string, string>;
  wav: Buffer;
  samples: Int16Array;
  rate: number;
  seconds: number;
}

const textOf = (heard: Heard[]) => heard.map(({ text }) => text).join(' ');
const numbered = (heard: Heard[], more: object, lead = ' ') =>
  heard.map((segment, id) => ({ id, ...segment, text: lead + segment.text, tokens: [], ...more }));
const SCORES = { seek: 0, temperature: 0, avg_logprob: -0.2, compression_ratio: 1.1, no_speech_prob: 0.01 };

/** whisper.cpp ends a segment at 60 characters, even inside a number. */
const wrapped = (heard: Heard[]) =>
  heard.flatMap(({ start, end, text }) =>
    (` ${text}`.match(/.{1,60}/g) ?? []).map((part, index, { length }) => ({
      start: start + ((end - start) * index) / length,
      end: start + ((end - start) * (index + 1)) / length,
      text: part,
    })),
  );

/** Each server's `verbose_json`. */
export const SHAPES = {
  'whisper.cpp': (heard: Heard[], duration: number) => ({
    task: 'transcribe',
    language: 'english',
    duration,
    text: wrapped(heard).reduce((all, { text }) => `${all}${text}\n`, ''),
    segments: numbered(
      wrapped(heard),
      { words: [], temperature: 0, avg_logprob: -0.2, no_speech_prob: 0.01 },
      '',
    ),
  }),
  speaches: (heard: Heard[], duration: number) => ({
    language: 'en',
    duration,
    text: textOf(heard),
    segments: numbered(heard, SCORES),
    words: null,
  }),
  vLLM: (heard: Heard[], duration: number) => ({
    language: 'en',
    duration: String(duration),
    text: textOf(heard),
    segments: numbered(heard, { ...SCORES, no_speech_prob: null }),
    words: null,
  }),
  LocalAI: (heard: Heard[], duration: number) => ({
    ...(heard.length > 0 && { segments: numbered(heard, {}, '') }),
    text: textOf(heard),
    duration,
  }),
  OpenAI: (heard: Heard[], duration: number) => ({
    task: 'transcribe',
    language: 'english',
    duration,
    text: textOf(heard),
    segments: numbered(heard, SCORES),
    usage: { type: 'duration', seconds: Math.ceil(duration) },
  }),
};

/** An answer in place of the right one. A body that is not a string is sent as JSON. */
export interface WrongAnswer {
  status?: number;
  headers?: Record<string, string>;
  body: unknown;
}

/** Stands in for an OpenAI-compatible speech server. It takes the lab's tones for speech: see `says`. */
export class SpeechStandIn {
  readonly requests: SpeechRequest[] = [];
  shape: keyof typeof SHAPES = 'whisper.cpp';
  /** `reset` drops each connection. To be down, `stop`, and to be slow, `hold`. */
  wrong?: WrongAnswer | 'reset';
  /** Replace it to script the answers in some other way than by tones. */
  hear = ({ samples, rate }: SpeechRequest): Heard[] =>
    [...this.#script]
      .flatMap(([hz, text]) =>
        toneSpans(samples, hz, rate).map(({ fromMs, toMs }) => ({
          start: fromMs / 1000,
          end: toMs / 1000,
          text,
        })),
      )
      .sort((a, b) => a.start - b.start);

  readonly url: string;
  readonly #script = new Map<number, string>();
  #held?: Promise<void>;
  readonly #http = createServer((request, response) => {
    this.#answer(request, response).catch((error: Error) => response.destroy(error));
  });

  constructor(private readonly port: number) {
    this.url = `http://${LOOPBACK}:${port}/v1`;
  }

  /** For `transcribe`. */
  get server() {
    return { url: this.url, model: 'whisper-1', language: 'en' };
  }

  /** Each stretch of this tone, on either side, is heard as one segment with this text. Keep tones 100 Hz apart. */
  says(hz: number, text: string): this {
    this.#script.set(hz, text);
    return this;
  }

  /** Requests are recorded, but get no answer until the result is called. */
  hold(): () => void {
    let release = (): void => undefined;
    this.#held = new Promise((resolve) => (release = resolve));
    return release;
  }

  /** After `stop`, it comes back on the same port. */
  async start(): Promise<this> {
    await once(this.#http.listen(this.port, LOOPBACK), 'listening');
    return this;
  }

  async stop(): Promise<void> {
    const closed = new Promise((resolve) => this.#http.close(resolve));
    this.#http.closeAllConnections();
    await closed;
  }

  async #answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const send = ({ status = 200, headers, body }: WrongAnswer) =>
      void response
        .writeHead(status, { 'content-type': 'application/json', ...headers })
        .end(typeof body === 'string' ? body : JSON.stringify(body));
    const bytes = await buffer(request);
    if (request.method !== 'POST' || request.url !== '/v1/audio/transcriptions')
      return send({ status: 404, body: { detail: 'Not Found' } });

    const { authorization, 'content-type': type = '' } = request.headers;
    const form = await new Response(bytes, { headers: { 'content-type': type } }).formData();
    const { file, ...fields } = Object.fromEntries(form);
    const wav = Buffer.from(await (file as Blob).arrayBuffer());
    const [samples, rate] = [wavSamples(wav), wav.readUInt32LE(24)];
    const seconds = samples.length / rate;
    const asked = { authorization, fields: fields as Record<string, string>, wav, samples, rate, seconds };
    this.requests.push(asked);

    await this.#held;
    if (this.wrong === 'reset') request.socket.resetAndDestroy();
    else send(this.wrong ?? { body: SHAPES[this.shape](this.hear(asked), seconds) });
  }
}

export const startSpeechServer = async () => new SpeechStandIn(await freePort()).start();
