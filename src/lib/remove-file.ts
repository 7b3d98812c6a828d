import { lstat, unlink } from 'node:fs/promises';
import { unlessMissing } from './errors.js';

/** Looks afterwards, since a network or FUSE file system may agree and keep the file. False if there was none. */
export async function removeFile(path: string): Promise<boolean> {
  const wasThere = await unlink(path).then(() => true, unlessMissing);
  if (await lstat(path).catch(unlessMissing)) throw new Error(`${path} is still there after its deletion`);
  return wasThere ?? false;
}
