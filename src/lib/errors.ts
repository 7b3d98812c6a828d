import { getSystemErrorMap } from 'node:util';

/** A failure that already names its file, so that an outer step does not put the blame on another. */
export class FileError extends Error {
  constructor(action: 'read' | 'write', path: string, cause: unknown) {
    super(`cannot ${action} ${path}: ${describe(cause)}`, { cause });
  }
}

export const wrapFileError = (action: 'read' | 'write', path: string, cause: unknown): FileError =>
  cause instanceof FileError ? cause : new FileError(action, path, cause);

/** The cause alone: Node's own messages repeat the path, or name a temporary one. */
export function describe(cause: unknown): string {
  const { errno, message } = cause as Partial<NodeJS.ErrnoException>;
  const [code, meaning] = getSystemErrorMap().get(errno ?? 0) ?? [];
  return code && meaning ? `${meaning} (${code})` : (message ?? String(cause));
}
