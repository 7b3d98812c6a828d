import { getSystemErrorMap } from 'node:util';

/** Why something failed, as one line for a log or a person. */
export function reasonOf(error: unknown): string {
  if (typeof error !== 'object' || error === null) return String(error);
  const { name, message, code, cause } = error as Partial<NodeJS.ErrnoException>;
  // These two keep the real reason in `cause`: fetch's "fetch failed", and an abort.
  if ((name === 'TypeError' || name === 'AbortError') && cause) return reasonOf(cause);
  // Node gives an error with no message when every address of a host refuses.
  return message || (code ?? name ?? 'unknown error');
}

/** The system's code for a failure, such as ENOENT. fetch keeps it in `cause`. */
export function codeOf(error: unknown): string | undefined {
  const { code, cause } = (error ?? {}) as Partial<NodeJS.ErrnoException>;
  return code ?? (cause ? codeOf(cause) : undefined);
}

/** A failure that already names its file, so that an outer step does not put the blame on another. */
export class FileError extends Error {
  constructor(action: 'read' | 'write', path: string, cause: unknown) {
    super(`cannot ${action} ${path}: ${reasonWithoutPath(cause)}`, { cause });
  }
}

export const wrapFileError = (action: 'read' | 'write', path: string, cause: unknown): FileError =>
  cause instanceof FileError ? cause : new FileError(action, path, cause);

/** For a message that names the file or address itself. Node's own would repeat it, or name a temporary one. */
export function reasonWithoutPath(error: unknown): string {
  const [code, meaning] = getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0) ?? [];
  return code && meaning ? `${meaning} (${code})` : reasonOf(error);
}

/** For a `catch`: a file that does not exist gives undefined. */
export function unlessMissing(error: unknown): undefined {
  if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
}
