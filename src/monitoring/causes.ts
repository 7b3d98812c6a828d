import { LostDatabaseError } from '../recordings/lost-database.js';
import { UnknownSchemaError } from '../db/migrate.js';
import { codeOf } from '../lib/errors.js';

// Why the database or a folder failed, in words that name no host and no path, so that any client may be told.

/** By SQLite's result code, or PostgreSQL's SQLSTATE. */
const OF_DATABASE: [RegExp, string][] = [
  [/^(SQLITE_FULL|53100)$/, "The database's disk is full."],
  [/^(SQLITE_READONLY|25006)/, 'The database is read-only.'],
  [/^SQLITE_(CORRUPT|NOTADB)/, "The database's file is damaged. Restore it from a backup."],
  [/^SQLITE_CANTOPEN/, "The database's file is missing, or cannot be opened."],
  [/^SQLITE_IOERR/, "The database's disk gives I/O errors."],
  [/^SQLITE_BUSY/, 'Another program has locked the database.'],
];

const OF_FILES: [RegExp, string][] = [
  [/^(ENOSPC|EDQUOT)$/, 'The disk is full.'],
  [/^EROFS$/, 'The disk is read-only.'],
  [/^(EACCES|EPERM)$/, 'callreel has no permission for one of its folders or files.'],
  [/^(ENOENT|ENOTDIR|EEXIST)$/, "One of callreel's folders or files is missing."],
  [/^EIO$/, 'The disk gives I/O errors.'],
];

const lookUp = (causes: [RegExp, string][], error: unknown) =>
  causes.find(([code]) => code.test(codeOf(error) ?? ''))?.[1];

export function databaseCauseOf(error: unknown): string | undefined {
  if (error instanceof LostDatabaseError || error instanceof UnknownSchemaError)
    return `${error.message.replace(/^the/, 'The')}.`;
  return lookUp(OF_DATABASE, error);
}

export const causeOf = (error: unknown) => databaseCauseOf(error) ?? lookUp(OF_FILES, error);
