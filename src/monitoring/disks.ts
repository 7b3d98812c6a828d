import { access, constants } from 'node:fs/promises';
import { ROOM_BYTES } from '../db/reserve.js';
import { sharedWithDeadline } from '../lib/deadline.js';
import { type DiskSpace, spaceAt } from '../lib/disk.js';

const DEADLINE_MS = 2000;
/** More than the reserve gives up at a time, which is not room for calls. */
const FULL_BELOW_BYTES = 2 * ROOM_BYTES;

/** The file system of a folder. It may be a network mount that hangs. */
export class Disk {
  readonly #measure: () => Promise<DiskSpace>;

  constructor(private readonly folder: string) {
    this.#measure = sharedWithDeadline(DEADLINE_MS, () => spaceAt(folder));
  }

  /** Both figures are 0 while it cannot be read. */
  space(): Promise<DiskSpace> {
    return this.#measure().catch(() => ({ freeBytes: 0, totalBytes: 0 }));
  }

  async requireWritable(): Promise<void> {
    await access(this.folder, constants.W_OK);
    const { freeBytes, totalBytes } = await this.#measure();
    // Some network file systems report no size.
    if (totalBytes > 0 && freeBytes < FULL_BELOW_BYTES)
      throw Object.assign(new Error(`the disk of ${this.folder} is full`), { code: 'ENOSPC' });
  }
}

/** `storage` is undefined for a bucket. */
export interface Disks {
  data: Disk;
  storage?: Disk;
}
