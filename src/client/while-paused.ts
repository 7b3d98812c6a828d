import type { CallreelClient } from './client.js';
import { CallreelError } from './error.js';
import type { Call } from './types.js';

const ANSWER_MS = 5000;
const CHECK_EVERY_MS = 1000;

/**
 * Runs `task` once nothing records the endpoint's call, and resumes when it is done. Without that confirmation it
 * rejects, and never runs `task`. The signal aborts when callreel can no longer confirm it. Then, or if `task` throws,
 * it rejects and does not resume, since the customer may still be reading out the card.
 */
export async function whilePaused(
  client: CallreelClient,
  endpoint: string,
  task: (signal: AbortSignal) => Promise<unknown>,
): Promise<{ mayBePaused: boolean }> {
  // With an id of its own, a late resume cannot end the pause of another form, tab or call.
  const pauseId = crypto.getRandomValues(new Uint32Array(4)).join('-');
  const call = await confirmPause(client, endpoint, pauseId);

  const [doubt, done] = [new AbortController(), new AbortController()];
  watch(client, endpoint, call?.id, done.signal).catch((cause: unknown) => {
    const message = 'The pause is no longer confirmed. If the call is still paused, resume it by hand.';
    if (!done.signal.aborted) doubt.abort(new Error(message, { cause }));
  });
  try {
    await task(doubt.signal);
  } finally {
    done.abort();
  }

  doubt.signal.throwIfAborted();
  if (!call || call.recording.state === 'stopped') return { mayBePaused: false };
  const mayBePaused = await inTime(client.resume(call.id, { pauseId })).then(
    ({ recording }) => recording.state === 'paused',
    (error: unknown) =>
      !(error instanceof CallreelError && /^(call_ended|recording_stopped)$/.test(error.code)),
  );
  return { mayBePaused };
}

/** Gives no call if the endpoint is on one that is not recorded. */
async function confirmPause(client: CallreelClient, endpoint: string, pauseId: string) {
  const pausing = client.pauseEndpoint(endpoint, { lock: true, pauseId });
  try {
    return await inTime(pausing);
  } catch (error) {
    if (reasonOf(error) === 'not_recorded') return undefined;
    // The pause may happen all the same, and no form would ever end it.
    const isRefused = error instanceof CallreelError && error.status >= 400 && error.status < 500;
    const release = (call?: Call) =>
      call ? client.resume(call.id, { pauseId }) : client.resumeEndpoint(endpoint, { pauseId });
    if (!isRefused) pausing.then(release, () => release()).catch(() => undefined);
    throw error;
  }
}

/** Rejects when the endpoint may be recorded again: the pause has been ended, or another call has come. */
async function watch(
  client: CallreelClient,
  endpoint: string,
  callId: string | undefined,
  done: AbortSignal,
) {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, CHECK_EVERY_MS));
    if (done.aborted) return;
    const call = await inTime(client.endpointCall(endpoint)).catch((error: unknown) => {
      if (reasonOf(error) !== 'not_recorded' && reasonOf(error) !== 'no_call') throw error;
    });
    if (call && (call.id !== callId || !['paused', 'stopped'].includes(call.recording.state)))
      throw new Error('The agent is no longer on the paused call, or its pause has ended.');
  }
}

const reasonOf = (error: unknown) => (error instanceof CallreelError ? error.problem.reason : undefined);

/** The request goes on, so that a late answer can still be acted on. */
function inTime<Answer>(request: Promise<Answer>): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error('callreel did not answer in time.')), ANSWER_MS);
    void request.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
