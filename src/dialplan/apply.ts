import { accessSync, chownSync, constants, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { FileError } from '../lib/errors.js';
import { type FileEdit, editedSource } from './plan.js';

/** Changes no file until each is known to be writable and has its backup. `tell` hears of each file that is done. */
export function applyEdits(edits: FileEdit[], tell: (edit: FileEdit, backup: string) => void): void {
  for (const { file } of edits) writing(file, () => accessSync(file, constants.W_OK));
  const stamp = new Date().toISOString().replace(/[-:Z]/g, '');
  // No pattern of an #include, not even `*`, matches a name that begins with a dot.
  const backupOf = (file: string) => join(dirname(file), `.${basename(file)}.before-callreel-${stamp}`);
  for (const edit of edits) writing(backupOf(edit.file), () => backUp(edit, backupOf(edit.file)));
  for (const edit of edits) {
    // In place, which keeps the owner, the mode, ACLs, links and a container's mount. An edit never shortens a file.
    writing(`${edit.file}, whose backup is ${backupOf(edit.file)}`, () =>
      writeFileSync(edit.file, editedSource(edit), { encoding: 'latin1', flag: 'r+', flush: true }),
    );
    tell(edit, backupOf(edit.file));
  }
}

function backUp({ file, source }: FileEdit, backup: string): void {
  const { mode, uid, gid } = statSync(file);
  writeFileSync(backup, source, { encoding: 'latin1', flag: 'wx', mode, flush: true });
  if (process.getuid?.() === 0) chownSync(backup, uid, gid);
}

function writing(path: string, write: () => void): void {
  try {
    write();
  } catch (error) {
    throw new FileError('write', path, error);
  }
}
