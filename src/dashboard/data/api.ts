const TOKEN_KEY = 'callreel.token';
const DEADLINE_MS = 20_000;
/** The Date header counts whole seconds, so a smaller difference is not the clocks'. */
const LEAST_SKEW_MS = 3000;

let skewMs = 0;

/** The server's time, so that timers are right on a desk whose clock is not. */
export const now = () => Date.now() + skewMs;

export const storedToken = () => sessionStorage.getItem(TOKEN_KEY) ?? localStorage.getItem(TOKEN_KEY);

/** Null signs out. A token lasts as long as the tab, unless it is remembered. */
export function setToken(token: string | null, remember = false): void {
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(TOKEN_KEY);
  if (token) (remember ? localStorage : sessionStorage).setItem(TOKEN_KEY, token);
  dispatchEvent(new Event('token'));
}

export class ApiError extends Error {
  constructor(
    readonly code: string,
    detail: string,
  ) {
    super(detail);
  }
}

export const explain = (error: unknown) =>
  error instanceof ApiError ? error.message : 'callreel did not answer.';

interface Options {
  method?: 'GET' | 'POST' | 'PUT' | 'DELETE';
  body?: object;
  signal?: AbortSignal;
  /** To try a token before it is stored. */
  token?: string;
}

/** Resolves only with a success. Paths are relative to /v1/. */
export async function request(path: string, { token, body, ...options }: Options = {}): Promise<Response> {
  const headers = {
    authorization: `Bearer ${token ?? storedToken() ?? ''}`,
    ...(body && { 'content-type': 'application/json' }),
  };
  const response = await fetch(`v1/${path}`, { ...options, headers, body: body && JSON.stringify(body) });
  const skew = Date.parse(response.headers.get('date') ?? '') + 500 - Date.now();
  skewMs = Math.abs(skew) > LEAST_SKEW_MS ? skew : 0;
  if (response.ok) return response;

  const problem = (await response.json().catch(() => ({}))) as { code?: string; detail?: string };
  // After many failures from one address, a wrong token gets the second code.
  if (!token && (response.status === 401 || problem.code === 'too_many_failures')) setToken(null);
  throw new ApiError(problem.code ?? 'unknown', problem.detail ?? `The answer was HTTP ${response.status}.`);
}

export const within = (ms: number, signal: AbortSignal) => AbortSignal.any([signal, AbortSignal.timeout(ms)]);

export async function get<Body>(path: string, signal: AbortSignal): Promise<Body> {
  return (await request(path, { signal: within(DEADLINE_MS, signal) })).json() as Promise<Body>;
}

/** For what a person asked for. It has no deadline, since giving up would not stop the server's work. */
export async function send<Answer>(method: Options['method'], path: string, body?: object): Promise<Answer> {
  return (await request(path, { method, body })).json() as Promise<Answer>;
}

/** A link cannot send the token, so the file is gathered first. */
export async function save(path: string, name: string): Promise<void> {
  const href = URL.createObjectURL(await (await request(path)).blob());
  Object.assign(document.createElement('a'), { href, download: name }).click();
  URL.revokeObjectURL(href);
}
