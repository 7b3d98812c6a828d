import type { Problem } from '../http/problem.js';

export type ProblemCode = CallreelError['code'];

/** An answer that is not a success. With no answer at all, `fetch`'s own error is thrown. */
export class CallreelError extends Error {
  override readonly name = 'CallreelError';
  /** `unexpected_response` is an answer that is not callreel's, such as a proxy's error page. */
  // Inferred, so that the declaration lists the codes and does not import the server.
  readonly code;

  constructor(
    readonly status: number,
    /** The RFC 9457 body, with members such as `field`, `scope` and `pbx`. */
    readonly problem: Record<string, unknown> = {},
  ) {
    super(typeof problem.detail === 'string' ? problem.detail : `Unexpected answer with status ${status}`);
    this.code = (problem.code as Problem['code'] | undefined) ?? ('unexpected_response' as const);
  }
}

export async function errorOf(response: Response): Promise<CallreelError> {
  const isProblem = response.headers.get('content-type')?.startsWith('application/problem+json');
  if (isProblem)
    return new CallreelError(response.status, (await response.json()) as Record<string, unknown>);
  await response.body?.cancel();
  return new CallreelError(response.status);
}
