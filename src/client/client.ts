import { CallreelError, errorOf } from './error.js';
import { readEvents } from './events.js';
import type * as api from './types.js';

export interface ClientOptions {
  /** Such as `http://127.0.0.1:8090`, with the proxy's path if there is one. */
  url: string;
  token: string;
  /** For deadlines, retries or another agent. */
  fetch?: (url: URL, init: RequestInit) => Promise<Response>;
}

/** A resume with a `pauseId` ends only the pause that had the same one. */
interface PauseOptions {
  lock?: boolean;
  pauseId?: string;
}

interface ResumeOptions {
  force?: boolean;
  pauseId?: string;
}

interface StreamOptions {
  after?: string;
  signal?: AbortSignal;
}

interface Extras {
  root?: 'v1' | 'auth';
  query?: object;
  body?: object;
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

/** A URL drops a segment of dots, however it is encoded, and would then name another route. */
function segment(value: string): string {
  if (/^\.{0,2}$/.test(value)) throw new RangeError(`"${value}" cannot be part of a path`);
  return encodeURIComponent(value);
}

/** The HTTP API. A method rejects with a `CallreelError` unless its answer is a success. */
export class CallreelClient {
  readonly #options: ClientOptions;

  constructor(options: ClientOptions) {
    this.#options = options;
  }

  me = () => this.#json<api.Me>('GET', ['me']);
  health = () => this.#json<api.Health>('GET', ['health']);
  signInOptions = () => this.#json<api.SignInOptions>('GET', ['sign-in']);
  status = () => this.#json<api.Status>('GET', ['status']);
  stats = (query?: api.StatsQuery) => this.#json<api.Report>('GET', ['stats'], { query });
  coverage = (query?: api.Period) => this.#json<api.Coverage>('GET', ['coverage'], { query });

  call = (id: string) => this.#json<api.Call>('GET', ['calls', id]);
  calls = (query?: api.CallFilter & api.CallPaging & { countUpTo?: number }) =>
    this.#json<api.CallPage>('GET', ['calls'], { query });
  /** These two need no database. `pbx.ageMs` says how old the calls may be. */
  liveCalls = () => this.#json<api.LiveCalls>('GET', ['live']);
  ownCalls = () => this.#json<api.LiveCalls>('GET', ['me', 'calls']);
  csv = (query?: api.CallFilter) => this.#send('GET', ['calls.csv'], { query });
  zip = (query?: api.CallFilter) => this.#send('GET', ['recordings.zip'], { query });

  /** Every call that matches, fetched `limit` at a time. */
  async *allCalls(query: api.CallFilter & api.CallPaging = {}): AsyncGenerator<api.Call, void> {
    let { cursor } = query;
    do {
      const page = await this.calls({ ...query, cursor });
      yield* page.items;
      cursor = page.nextCursor ?? undefined;
    } while (cursor);
  }

  /** Resolves only once the PBX has paused. After any rejection, the pause is not confirmed. */
  pause = (id: string, options?: PauseOptions) => this.#command(['calls', id, 'pause'], options);
  /** Once this token has paused a call, only `force` ends other people's pauses. The answer has the state. */
  resume = (id: string, options?: ResumeOptions) => this.#command(['calls', id, 'resume'], options);
  stop = (id: string) => this.#json<api.Call>('POST', ['calls', id, 'stop']);
  pauseEndpoint = (name: string, options?: PauseOptions) =>
    this.#command(['endpoints', name, 'pause'], options);
  resumeEndpoint = (name: string, options?: ResumeOptions) =>
    this.#command(['endpoints', name, 'resume'], options);
  endpointCall = (name: string) => this.#json<api.Call>('GET', ['endpoints', name, 'call']);
  pauseChannel = (uniqueid: string, options?: PauseOptions) =>
    this.#command(['channels', uniqueid, 'pause'], options);
  resumeChannel = (uniqueid: string, options?: ResumeOptions) =>
    this.#command(['channels', uniqueid, 'resume'], options);
  retry = (id: string) => this.#json<api.Call>('POST', ['calls', id, 'retry']);

  /** The MP3, to stream or to read whole. `range` is a Range header, such as `bytes=0-999`. */
  recording = (id: string, { range }: { range?: string } = {}) =>
    this.#send('GET', ['calls', id, 'recording.mp3'], { headers: range ? { range } : {} });
  waveform = (id: string, query?: { fine?: boolean }) =>
    this.#json<api.Waveform>('GET', ['calls', id, 'waveform'], { query });
  transcript = (id: string) => this.#json<api.Transcript>('GET', ['calls', id, 'transcript']);
  transcriptVtt = (id: string) => this.#send('GET', ['calls', id, 'transcript.vtt']);
  /** For a page that is served beside the API: an audio element may then fetch this call's MP3 for a while. */
  playbackCookie = async (id: string, query?: { player?: string }) => {
    await this.#send('POST', ['calls', id, 'playback'], { query });
  };
  link = (id: string, body: { seconds?: number } = {}) =>
    this.#json<api.Link>('POST', ['calls', id, 'links'], { body });

  /** Resolves once subscribed. When the stream ends or throws, call it again with the last event's id. */
  events(options: StreamOptions = {}) {
    return this.#stream(options) as Promise<AsyncGenerator<api.CallEvent, void>>;
  }

  /** Also gives a heartbeat each second, so that a stream that has died can be told from a quiet one. */
  eventsWithHeartbeat(options: StreamOptions = {}) {
    return this.#stream(options, { heartbeat: true });
  }

  async #stream({ after, signal }: StreamOptions, query?: object) {
    const response = await this.#send('GET', ['events'], {
      query,
      headers: after ? { 'last-event-id': after } : {},
      signal,
    });
    if (!response.body) throw new CallreelError(response.status);
    return readEvents(response.body);
  }

  redact = (id: string, body: { fromMs: number; toMs: number; reason: string }) =>
    this.#json<api.Call>('POST', ['calls', id, 'redactions'], { body });
  /** Decides the finding with this index, or else all that are open. */
  reviewScan = (id: string, action: 'redact' | 'dismiss', finding?: number) =>
    this.#json<api.Call>('POST', ['calls', id, 'scan', 'review'], { body: { action, finding } });
  hold = (id: string, reason?: string, matter?: string) =>
    this.#json<api.Call>('PUT', ['calls', id, 'hold'], { body: { reason, matter } });
  holdAll = (query: api.CallFilter, body: api.Bulk & { reason?: string; matter?: string } = {}) =>
    this.#json<api.Holds>('POST', ['holds'], { query, body });
  liftHold = (id: string, matter?: string) =>
    this.#json<api.Call>('DELETE', ['calls', id, 'hold'], { query: { matter } });
  releaseAll = (body: api.Bulk & { matter: string }, query?: Omit<api.CallFilter, 'matter'>) =>
    this.#json<api.Releases>('POST', ['holds', 'release'], { query, body });
  matters = () => this.#json<api.Matters>('GET', ['holds']);
  /** These three give only the id to a token that may not read the call. */
  tag = (id: string, tag: string) => this.#json<api.TaggedCall>('PUT', ['calls', id, 'tags', tag]);
  untag = (id: string, tag: string) => this.#json<api.TaggedCall>('DELETE', ['calls', id, 'tags', tag]);
  /** Null removes a key, and the keys that are left out stay. */
  setAttributes = (id: string, body: Record<string, string | null>) =>
    this.#json<api.TaggedCall>('PATCH', ['calls', id, 'attributes'], { body });
  deleteRecording = async (id: string, reason?: string) => {
    await this.#send('DELETE', ['calls', id, 'recording'], { body: { reason } });
  };
  notes = (id: string) => this.#json<api.Notes>('GET', ['calls', id, 'notes']);
  addNote = (id: string, body: { text: string; atMs?: number }) =>
    this.#json<api.Note>('POST', ['calls', id, 'notes'], { body });
  deleteNote = (id: string, noteId: string) => this.#confirmed('DELETE', ['calls', id, 'notes', noteId]);
  erase = (body: {
    number: string;
    dryRun?: boolean;
    expected?: number;
    fingerprint?: string;
    include?: string[];
  }) => this.#json<api.Erasure>('POST', ['erasures'], { body });
  retention = () => this.#json<api.Retention>('GET', ['retention']);
  runRetention = (body?: api.Bulk) => this.#json<api.Retention>('POST', ['retention'], { body });
  pendingRemovals = () => this.#json<api.PendingRemovals>('GET', ['removals']);

  evidence = (id: string) => this.#json<api.Evidence>('GET', ['calls', id, 'evidence']);
  bundle = (id: string) => this.#send('GET', ['calls', id, 'bundle.tar']);
  audit = (query?: api.AuditQuery) => this.#json<api.AuditPage>('GET', ['audit'], { query });
  pauseReport = (query?: api.Period) => this.#json<api.PauseReport>('GET', ['reports', 'pauses'], { query });
  tokens = () => this.#json<api.Tokens>('GET', ['tokens']);
  createToken = (body: api.TokenRequest) => this.#json<api.NewToken>('POST', ['tokens'], { body });
  revokeToken = (name: string) => this.#confirmed('DELETE', ['tokens', name]);
  people = () => this.#json<api.People>('GET', ['people']);
  sessions = () => this.#json<api.Sessions>('GET', ['sessions']);
  /** Gives a token that stands in for this one, until `signOut` is called with it. */
  createSession = () => this.#json<api.NewToken>('POST', ['sessions']);
  signOut = () => this.#confirmed('POST', ['sign-out'], { root: 'auth' });
  endSession = (id: string) => this.#confirmed('DELETE', ['sessions', id]);
  webhooks = () => this.#json<api.Webhooks>('GET', ['webhooks']);
  givenUpWebhooks = () => this.#json<api.GivenUpWebhooks>('GET', ['webhooks', 'given-up']);
  replayWebhooks = (since: Date | string, { onlyGivenUp }: { onlyGivenUp?: boolean } = {}) =>
    this.#json<api.Replay>('POST', ['webhooks', 'replay'], { body: { since, onlyGivenUp } });

  #command(path: string[], { pauseId, ...query }: PauseOptions | ResumeOptions = {}) {
    const headers = pauseId ? { 'callreel-pause-id': pauseId } : undefined;
    return this.#json<api.Call>('POST', path, { query, headers });
  }

  async #json<Answer>(method: string, path: string[], extras?: Extras): Promise<Answer> {
    const response = await this.#send(method, path, extras);
    // A proxy's sign-in page is a 200 too.
    if (!response.headers.get('content-type')?.startsWith('application/json')) throw await errorOf(response);
    return (await response.json()) as Answer;
  }

  async #confirmed(method: string, path: string[], extras?: Extras): Promise<void> {
    const response = await this.#send(method, path, extras);
    if (response.status !== 204) throw await errorOf(response);
  }

  async #send(method: string, path: string[], { root = 'v1', query, body, headers, signal }: Extras = {}) {
    const { url: base, token, fetch: send = fetch } = this.#options;
    const url = new URL(`${base.replace(/\/$/, '')}/${root}/${path.map(segment).join('/')}`);
    for (const [name, value] of Object.entries(query ?? {})) {
      if (value === undefined) continue;
      url.searchParams.set(name, value instanceof Date ? value.toISOString() : String(value));
    }
    const response = await send(url, {
      method,
      headers: {
        authorization: `Bearer ${token}`,
        ...(body && { 'content-type': 'application/json' }),
        ...headers,
      },
      body: body && JSON.stringify(body),
      signal,
      // Following one would turn a POST into a GET, whose 200 would pass for a confirmed pause.
      redirect: 'manual',
    });
    if (!response.ok) throw await errorOf(response);
    return response;
  }
}
