import { createHmac } from 'node:crypto';
import { abortable } from '../lib/deadline.js';

const DEADLINE_MS = 10_000;

/** By the Standard Webhooks specification. */
export function signatureHeaders(id: string, payload: string, secrets: readonly string[]) {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const signatures = secrets.map((secret) => {
    const key = Buffer.from(secret.replace('whsec_', ''), 'base64');
    return `v1,${createHmac('sha256', key).update(`${id}.${timestamp}.${payload}`).digest('base64')}`;
  });
  return { 'webhook-id': id, 'webhook-timestamp': timestamp, 'webhook-signature': signatures.join(' ') };
}

/** The answer's body is not read. */
export function postJson(
  url: string,
  body: string,
  stopping: AbortSignal,
  headers: Record<string, string> = {},
): Promise<Response> {
  return abortable(DEADLINE_MS, stopping, async (signal) => {
    const response = await fetch(url, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body,
      // Receivers come from the settings alone.
      redirect: 'manual',
      signal,
    });
    await response.body?.cancel();
    return response;
  });
}
