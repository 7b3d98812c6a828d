import { CallreelClient } from '../../client/client.js';
import { type CallreelError, errorOf } from '../../client/error.js';
import { lapse, storedToken } from './session.js';

const DEADLINE_MS = 20_000;
/** The Date header counts whole seconds, so a smaller difference is not the clocks'. */
const LEAST_SKEW_MS = 3000;

let skewMs = 0;

/** The server's time, so that timers are right on a desk whose clock is not. */
export const now = () => Date.now() + skewMs;

/**
 * The API, as the person who is signed in. What a person asked for gets no `signal` and so no deadline, since giving
 * up would not stop the server's work. `token` is one to try before it is stored.
 */
export function api(signal?: AbortSignal, { deadlineMs = DEADLINE_MS, token = '' } = {}): CallreelClient {
  const sent = token || (storedToken() ?? '');
  return new CallreelClient({
    url: new URL('.', location.href).href,
    token: sent,
    async fetch(url, init) {
      const response = await fetch(url, {
        ...init,
        signal: init.signal ?? (signal && within(deadlineMs, signal)),
      });
      const skew = Date.parse(response.headers.get('date') ?? '') + 500 - Date.now();
      skewMs = Math.abs(skew) > LEAST_SKEW_MS ? skew : 0;
      // After many failures from one address, a wrong token gets the second status.
      if (!token && (response.status === 401 || response.status === 429)) {
        const error = await errorOf(response.clone());
        // A proxy's own refusal says nothing of the session.
        if (error.code !== 'unexpected_response') lapse(sent, whyRefused(error));
      }
      return response;
    },
  });
}

/** The server gives a reason for a token or a session that once worked. */
export const whyRefused = ({ problem, message }: CallreelError) =>
  problem.reason ? message : 'That is not the token.';

export const within = (ms: number, signal: AbortSignal) => AbortSignal.any([signal, AbortSignal.timeout(ms)]);

/** A link cannot send the token, so the file is gathered first. */
export async function save(file: Promise<Response>, name: string): Promise<Blob> {
  const blob = await (await file).blob();
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement('a'), { href, download: name }).click();
  URL.revokeObjectURL(href);
  return blob;
}
