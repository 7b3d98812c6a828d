import { CallreelClient } from '../../client/client.js';

export { explain } from './explain.js';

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

/**
 * The API, as the person who is signed in. What a person asked for gets no `signal` and so no deadline, since giving
 * up would not stop the server's work. `token` is one to try before it is stored.
 */
export function api(signal?: AbortSignal, { deadlineMs = DEADLINE_MS, token = '' } = {}): CallreelClient {
  return new CallreelClient({
    url: new URL('.', location.href).href,
    token: token || (storedToken() ?? ''),
    async fetch(url, init) {
      const response = await fetch(url, {
        ...init,
        signal: init.signal ?? (signal && within(deadlineMs, signal)),
      });
      const skew = Date.parse(response.headers.get('date') ?? '') + 500 - Date.now();
      skewMs = Math.abs(skew) > LEAST_SKEW_MS ? skew : 0;
      // After many failures from one address, a wrong token gets the second status.
      if (!token && (response.status === 401 || response.status === 429)) setToken(null);
      return response;
    },
  });
}

export const within = (ms: number, signal: AbortSignal) => AbortSignal.any([signal, AbortSignal.timeout(ms)]);

/** A link cannot send the token, so the file is gathered first. */
export async function save(file: Promise<Response>, name: string): Promise<Blob> {
  const blob = await (await file).blob();
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement('a'), { href, download: name }).click();
  URL.revokeObjectURL(href);
  return blob;
}
