import { STATUS_CODES } from 'node:http';
import type { ErrorRequestHandler } from 'express';
import { ControlError } from '../calls/live/errors.js';
import { RecordingError } from '../recordings/errors.js';
import type { Log } from '../lib/log.js';
import { reasonOf } from '../lib/errors.js';
import { causeOf, databaseCauseOf } from '../monitoring/causes.js';
import { sendProblemPage, wantsPage } from './problem-page.js';

/** Clients match on these codes, so none is ever renamed. */
const STATUS = {
  invalid_request: 400,
  unauthorized: 401,
  forbidden: 403,
  recording_flagged: 403,
  not_found: 404,
  call_not_found: 404,
  channel_not_on_call: 404,
  endpoint_not_on_call: 404,
  note_not_found: 404,
  finding_not_found: 404,
  recording_absent: 404,
  recording_deleted: 404,
  transcript_absent: 404,
  method_not_allowed: 405,
  call_ended: 409,
  call_not_live: 409,
  call_on_other_pbx: 409,
  endpoint_on_several_calls: 409,
  recording_stopped: 409,
  pause_shared: 409,
  pause_locked: 409,
  pause_overtaken: 409,
  recording_not_ready: 409,
  nothing_to_retry: 409,
  nothing_to_review: 409,
  already_reviewed: 409,
  nothing_to_search: 409,
  name_taken: 409,
  under_hold: 409,
  retention_suspended: 409,
  unexpected_count: 409,
  too_many_tags: 409,
  too_many_attributes: 409,
  too_many_holds: 409,
  too_many_notes: 409,
  several_holds: 409,
  dialplan_outdated: 409,
  range_not_satisfiable: 416,
  too_many_failures: 429,
  internal_error: 500,
  recording_missing: 500,
  recording_damaged: 500,
  key_missing: 503,
  not_ready: 503,
  pbx_unavailable: 503,
  store_unavailable: 503,
  storage_unavailable: 503,
};

export class Problem extends Error {
  constructor(
    readonly code: keyof typeof STATUS,
    detail: string,
    readonly members: object = {},
    options?: ErrorOptions,
  ) {
    super(detail, options);
  }
}

/** The error's own message goes to the log only: it may name hosts and paths. */
export async function or503<Result>(what: 'store' | 'storage', work: Promise<Result>): Promise<Result> {
  try {
    return await work;
  } catch (cause) {
    if (cause instanceof Problem || cause instanceof RecordingError) throw cause;
    const detail = causeOf(cause) ?? `The ${what} is not available. The log has the cause.`;
    throw new Problem(`${databaseCauseOf(cause) ? 'store' : what}_unavailable`, detail, {}, { cause });
  }
}

/** A player hangs up on every seek, and anyone may cancel a download. */
export function ignoreHangUp(error: unknown): void {
  if ((error as NodeJS.ErrnoException).code !== 'ERR_STREAM_PREMATURE_CLOSE') throw error;
}

/** Answers every error as RFC 9457 problem details, or as a page to a browser. */
export function problemHandler(log: Log): ErrorRequestHandler {
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- Express knows an error handler by its arity.
  return (error: unknown, request, response, _next) => {
    const { code, message, members, cause } = toProblem(error);
    const status = STATUS[code];
    if (cause) log.error({ path: request.path, code, reason: reasonOf(cause) }, 'a request failed');
    if (response.headersSent) return void response.destroy();
    response.status(status).vary('Accept');
    if (wantsPage(request)) {
      sendProblemPage(request, response, message);
      return;
    }
    response
      .type('application/problem+json')
      .json({ type: 'about:blank', title: STATUS_CODES[status], status, code, detail: message, ...members });
  };
}

export function toProblem(error: unknown): Problem {
  if (error instanceof Problem) return error;
  if (error instanceof ControlError) return new Problem(error.code, error.message);
  if (error instanceof RecordingError)
    return new Problem(error.code, error.message, {}, { cause: error.cause });
  if (error instanceof URIError) {
    return new Problem('invalid_request', 'path is not valid percent-encoding', { field: 'path' });
  }
  const ofDatabase = databaseCauseOf(error);
  if (ofDatabase) return new Problem('store_unavailable', ofDatabase, {}, { cause: error });
  return new Problem('internal_error', causeOf(error) ?? 'The log has the cause.', {}, { cause: error });
}
