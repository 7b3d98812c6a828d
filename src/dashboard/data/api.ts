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
  method?: 'GET' | 'POST';
  signal?: AbortSignal;
  /** To try a token before it is stored. */
  token?: string;
}

/** Resolves only with a success. Paths are relative to /v1/. */
export async function request(path: string, { token, ...options }: Options = {}): Promise<Response> {
  const headers = { authorization: `Bearer ${token ?? storedToken() ?? ''}` };
  const response = await fetch(`v1/${path}`, { ...options, headers });
  const skew = Date.parse(response.headers.get('date') ?? '') + 500 - Date.now();
  skewMs = Math.abs(skew) > LEAST_SKEW_MS ? skew : 0;
  if (response.ok) return response;

  if (response.status === 401 && !token) setToken(null);
  const problem = (await response.json().catch(() => ({}))) as { code?: string; detail?: string };
  throw new ApiError(problem.code ?? 'unknown', problem.detail ?? `The answer was HTTP ${response.status}.`);
}

export const within = (ms: number, signal: AbortSignal) => AbortSignal.any([signal, AbortSignal.timeout(ms)]);

export async function get<Body>(path: string, signal: AbortSignal): Promise<Body> {
  return (await request(path, { signal: within(DEADLINE_MS, signal) })).json() as Promise<Body>;
}
